package replay

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/traceline"
)

const (
	forEver = time.Duration(math.MaxInt64)
	// A trace cuts its times to this.
	tick = time.Millisecond
	// What stands in for a hidden byte.
	unknownKey = 'x'
	// More than this that waits for a key, or to be compared, is an error.
	maxWaiting = 16 << 20
)

// An end is the client or the host.
type end struct {
	sent, expected     visible.Parser
	sentView, gotView  traceline.View
	unread             []byte // the core has had no room for it yet
	hasEnded, endIsFed bool
	isChecked          bool // what it gets is compared with the file
	comparison         comparison

	// Of the stream that it sends:
	need     core.Need
	deadline time.Duration
	readAt   time.Duration // when that last asked for input
}

func (e *end) stopChecking() { e.isChecked, e.comparison = false, comparison{} }

// A session drives a core as the relay does.
type session struct {
	*player
	id        string
	firstLine int
	client    core.Client
	choice    traceline.Choice
	policy    *policy.Policy // nil until its first bytes
	script    *script        // nil unless the trace has every step
	stepAt    time.Duration  // the time of the last step in the trace
	core      *core.Session  // nil until its first bytes
	window    [2]uint16
	ends      [2]end
	clock     time.Duration
	lastEnd   policy.End // that sent anything

	opened    string // the note of a real trace
	hidden    bool   // some of its input is hidden
	isRefused bool   // by the config that is being tried
	broken    bool   // an end has broken a limit

	failures        int
	unansweredSince int  // the last line that says what the proxy sent
	cutShort        bool // the real session was still open when it was ended, or when the trace ended
	isSkipped       bool // its further lines cannot be played
}

func newSession(pl *player, id string) *session {
	s := &session{player: pl, id: id, firstLine: pl.number, clock: pl.now, stepAt: pl.now}
	for end := range policy.End(2) {
		s.ends[end].sentView.Ends, s.ends[end].gotView.Ends = traceline.From(end), traceline.To(end)
		s.ends[end].isChecked = slices.Contains(pl.Check, end.Receives())
	}
	return s
}

// isReal is false for a session that someone has typed.
func (s *session) isReal() bool { return s.opened != "" }

// skip gives up on the rest of the session, and on what has not been compared yet.
func (s *session) skip() {
	s.isSkipped = true
	for i := range s.ends {
		s.ends[i].stopChecking()
	}
}

func (s *session) note(text string) {
	fmt.Fprintln(s.out, s.start(s.id, s.clock)+visible.Line(text))
}

func (s *session) comment(text string) {
	if s.id != "" {
		text = "session " + s.id[1:] + ": " + text
	}
	fmt.Fprintln(s.out, "# "+text)
}

func (s *session) begin() {
	if s.core != nil {
		return
	}
	s.policy = s.Policy
	if len(s.Routes) > 0 {
		if chosen, err := s.choosePolicy(); err != nil {
			s.failAt(s.firstLine, err.Error())
			s.isRefused, s.compared = true, true
			s.skip()
		} else {
			s.policy = chosen
			s.comment(visible.Line(fmt.Sprintf("gets the policy %s, by %s", chosen.Name, s.choice)))
		}
	}
	s.policy = core.PacedFor(s.policy, s.choice.LineRates)
	s.core = core.New(s.policy, observer{s}, s.client)
	s.core.SetWindow(s.window[0], s.window[1])
	s.ends[0].readAt, s.ends[1].readAt = s.clock, s.clock
	host := &s.ends[policy.Host]
	host.sentView.OfConsole, host.gotView.OfConsole = s.client.Shared, s.client.Shared
	s.ends[0].need, s.ends[1].need = core.NeedInput, core.NeedInput
	if s.script == nil {
		s.settle(policy.Host)
	}
}

func (s *session) handleNote(word, text string) (err error) {
	switch word {
	case traceline.Opened:
		s.opened = text
	case traceline.Closed:
		s.finish(text)
		return nil
	case traceline.Dismissed:
		s.cutShort = true
		s.compareRest(text)
		s.skip()
	case traceline.With, traceline.Chosen, traceline.Steps:
		return s.handleOpening(word, text)
	case traceline.Lost, traceline.Synch:
		err = s.handleSocket(word, text)
	case traceline.Window:
		if _, err := fmt.Sscanf(text, traceline.WindowSize, &s.window[0], &s.window[1]); err != nil {
			return errors.New("write the columns and the lines, as in 80 by 24")
		}
		if s.core != nil {
			s.core.SetWindow(s.window[0], s.window[1])
		}
	case traceline.Dropped:
		if s.core != nil {
			s.core.DropInput()
		}
		if s.core != nil && s.script == nil {
			s.settle(policy.Client)
		}
	}
	if err == nil {
		s.note(word + text)
	}
	return err
}

// handleOpening takes a note about the start of the session.
func (s *session) handleOpening(word, text string) (err error) {
	switch {
	case s.core != nil:
		return errors.New("this must come before the session's bytes")
	case word == traceline.Steps:
		return s.startScript(text) // the result does not have the steps, so it does not get this note
	case word == traceline.With:
		err = s.client.SetFacts(text)
	default:
		s.choice, err = traceline.ParseChoice(text)
	}
	if err == nil {
		s.note(word + text)
	}
	return err
}

// handleSocket takes a note about the state of a connection.
func (s *session) handleSocket(word, text string) error {
	name, _, _ := strings.Cut(text, " ")
	end, err := traceline.ParseEnd(name)
	if err != nil {
		return err
	}
	s.begin()
	if word == traceline.Lost {
		s.core.Stream(end.Receives()).Abandon()
	} else {
		s.core.Stream(end.Sends()).SetSynching(strings.HasSuffix(text, traceline.SynchAhead))
	}
	return nil
}

func (s *session) endInput(name string) error {
	from, err := traceline.ParseEnd(name)
	if err != nil {
		return err
	}
	if s.script != nil {
		next, err := s.stepOf(from)
		if err == nil {
			next.ended = true
		}
		return err
	}
	s.reachLine(from)
	s.note(traceline.Ended + from.String())
	s.ends[from].hasEnded = true
	s.settle(from)
	return nil
}

// reachLine lets the time pass that lies before a line from an end.
func (s *session) reachLine(from policy.End) {
	s.begin()
	switch {
	case s.hasTime && s.isChecking() && s.isReal():
		// A real timer may fire late. If it fired before this line, the trace has a line of output first, and that has
		// already run the timer here.
		s.runTimers(s.now-policy.MaxHold, nil)
	case s.hasTime:
		s.runTimers(s.now, nil)
	case from != s.lastEnd:
		s.runTimers(forEver, nil)
	}
	s.realign(from)
	s.lastEnd = from
	if s.hasTime {
		s.clock = max(s.clock, s.now)
	} else {
		// This is no silence, but keeps a long file from counting as a flood.
		s.clock += tick
		s.ends[from].readAt += tick
	}
}

var errTooMuchWaits = errors.New("more than 16 MiB wait for a key or for their time, which is more than a replay holds")

// withStandIns returns the bytes of a line, with a stand-in for each hidden one.
func withStandIns(pieces []visible.Piece) (wire []byte, hasHidden bool) {
	for _, piece := range pieces {
		wire = append(append(wire, piece.Wire...), bytes.Repeat([]byte{unknownKey}, piece.Hidden)...)
		hasHidden = hasHidden || piece.Hidden > 0
	}
	return wire, hasHidden
}

func (s *session) noteHidden(from policy.End) {
	s.begin()
	if s.hidesInput() {
		s.acceptHiddenInput()
	} else if s.policy.Outputs[from.Sends()].Formats() {
		s.refuseHiddenInput(from.Sends())
	}
	s.hidden = true
	s.ends[from].sentView.Telnet.Private, s.ends[from.Sends().Receiver()].gotView.Telnet.Private = true, true
}

func (s *session) receive(from policy.End, pieces []visible.Piece) error {
	e := &s.ends[from]
	if e.hasEnded {
		return errors.New("the input of the " + from.String() + " has ended already")
	}
	wire, hasHidden := withStandIns(pieces)
	if s.script != nil {
		next, err := s.stepOf(from)
		if err != nil {
			return err
		}
		if hasHidden && !s.hidden {
			s.noteHidden(from)
		}
		if next.wire, next.hasHidden = append(next.wire, wire...), next.hasHidden ||
			hasHidden; len(next.wire) > maxWaiting {
			return errTooMuchWaits
		}
		return nil
	}
	s.reachLine(from)
	if hasHidden {
		s.noteHidden(from)
	}
	s.show(&e.sentView, wire)
	if e.unread = append(e.unread, wire...); len(e.unread) > maxWaiting {
		return errTooMuchWaits
	}
	s.settle(from)
	if !s.hasTime { // a sender then waits for as long as it is not read
		s.runTimers(forEver, func() bool { return e.need != core.NeedRoom })
	}
	return nil
}

func (s *session) show(view *traceline.View, wire []byte) {
	if len(wire) > 0 && !s.isSkipped {
		_, _ = s.out.Write(view.Append(nil, s.start(s.id, s.clock), wire)) // the flush reports a failure
	}
}

// settle steps both streams, first that of one sender, until neither can do more at this time.
func (s *session) settle(first policy.End) {
	for from, steps := first, 0; !s.broken; from, steps = from.Sends().Receiver(), steps+1 {
		if steps >= len(s.ends) && !s.core.Stream(from.Sends()).NeedsStep() {
			break
		}
		s.pump(from)
	}
}

func (s *session) pump(from policy.End) {
	for e := &s.ends[from]; e.need != core.Done && !s.broken; {
		s.step(from)
		if e.need != core.NeedOutput && e.need != core.NeedTurn && (e.need != core.NeedInput || !s.hasInput(from)) {
			break
		}
	}
}

func (s *session) hasInput(from policy.End) bool {
	return len(s.ends[from].unread) > 0 || s.owesEnd(from)
}

// owesEnd is false for hidden input, where the conclusions say what the end of the input did, and when.
func (s *session) owesEnd(from policy.End) bool {
	return s.ends[from].hasEnded && !s.ends[from].endIsFed && (from == policy.Host || !s.hidesInput())
}

// step takes one step of an end's direction, with any input that it is ready for.
func (s *session) step(from policy.End) {
	e, stream, to := &s.ends[from], s.core.Stream(from.Sends()), from.Sends().Receiver()
	if e.need == core.Done || s.broken {
		return
	}
	if e.need == core.NeedInput {
		stream.Feed(e.unread, false, max(0, s.clock-e.readAt))
		if len(e.unread) == 0 && s.owesEnd(from) {
			stream.EndInput()
			e.endIsFed = true
		}
		e.unread = nil
	}
	result, broken := stream.Step(s.scratch, s.clock)
	e.need, e.deadline, e.readAt = result.Need, result.Deadline, s.clock
	s.show(&s.ends[to].gotView, result.Out)
	if to == policy.Host && s.hidesInput() {
		result.Out = s.script.commands[1].filter(result.Out)
	}
	s.compare(to, result.Out)
	if broken != nil {
		s.broken = true
		s.comment("the session ends: " + broken.Error())
	}
}

// runTimers steps at each deadline up to a time, or until a condition holds.
func (s *session) runTimers(until time.Duration, done func() bool) {
	for !s.broken && (done == nil || !done()) {
		due, from := forEver, policy.Host
		for i := range s.ends {
			isOwed := s.script != nil && s.script.owed[i]
			if e := &s.ends[i]; e.deadline != 0 && e.deadline < due && e.need != core.Done && !isOwed {
				due, from = e.deadline, policy.End(i)
			}
		}
		if due == forEver || due > until {
			break
		}
		s.clock = max(s.clock, due)
		if s.script == nil {
			s.settle(from)
		} else {
			s.step(from)
			s.catchUp()
		}
	}
}

// finish releases all that is held, and says who handles what. The reason is that of the file's note, if it has one.
func (s *session) finish(reason string) {
	delete(s.sessions, s.id)
	s.begin()
	s.cutShort = s.isReal() && reason != "host closed" && reason != "client closed"
	if s.script != nil {
		s.script.owed = [2]bool{}
		s.catchUp()
	}
	s.runTimers(forEver, nil)
	for _, from := range [...]policy.End{policy.Host, policy.Client} {
		s.ends[from].hasEnded = true
		s.settle(from)
		s.runTimers(forEver, nil)
	}
	s.compareRest(reason)
	if reason != "" {
		s.note(traceline.Closed + reason)
	}
	if !s.isRefused {
		s.sayHandlers()
	}
}

func (s *session) sayHandlers() {
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	title, owned := "who handles each option", 0
	if s.id != "" {
		title += " in session " + s.id[1:]
	}
	fmt.Fprintf(table, "# %s:\n", title)
	for d := range policy.Direction(2) {
		for _, option := range codec.NAOOptions() {
			if outcome := s.core.Outcome(d, option); outcome.Handler != policy.Nobody {
				fmt.Fprintf(table, "#\t%s\t%s\t%s\t%s\t%s\n", d, option, policy.Key(option), outcome.Handler.Name(d),
					outcome.Value)
				owned++
			}
		}
	}
	if owned == 0 {
		fmt.Fprintln(table, "#  none: the policy passes them all")
	}
	_ = table.Flush() // the last flush reports a failure
}

// An observer shows as comments what a server would log.
type observer struct{ *session }

func (observer) Tracing() bool                                  { return false }
func (observer) Trace(string)                                   {}
func (observer) AnsweredPager()                                 {}
func (observer) Changed(policy.Direction, counters.Key, uint64) {}

func (o observer) Warn(line string) { o.comment("warning: " + line) }

func (o observer) Suspended(_ counters.Suspension, why string) {
	o.comment("formatting is suspended: " + why)
}

func (o observer) InvalidNegotiation(option codec.Option) {
	o.comment("a value for " + option.String() + " was dropped, as invalid or not agreed")
}
