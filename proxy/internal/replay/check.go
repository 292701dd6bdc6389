package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

// A session's further failures are only counted.
const maxShownFailures = 10

// expect handles a line that says what an end should get.
func (s *session) expect(to policy.End, pieces []visible.Piece) {
	s.begin()
	c := &s.ends[to].comparison
	if !s.ends[to].isChecked {
		return
	}
	if to == policy.Host && s.hidesInput() {
		pieces = s.commandsIn(pieces)
	}
	for _, p := range pieces {
		c.want.add(piece{Piece: p, line: s.number})
	}
	s.compare(to, nil)
	if s.script != nil {
		return
	}
	until := forEver
	if s.hasTime {
		until = s.now + 2*tick
	}
	s.runTimers(until, c.want.isEmpty)
}

// commandsIn returns only the commands of a line toward the host. If the trace hides a value, the check of that
// direction ends, since the proxy may have sent a value of its own there.
func (s *session) commandsIn(pieces []visible.Piece) (commands []visible.Piece) {
	for _, p := range pieces {
		wire, hasHidden := withStandIns([]visible.Piece{p})
		if wire = s.script.commands[0].filter(wire); len(wire) > 0 && hasHidden {
			s.ends[policy.Host].stopChecking()
			return nil
		} else if len(wire) > 0 {
			commands = append(commands, visible.Piece{Wire: wire})
		}
	}
	return commands
}

// compare handles what the session has sent to an end.
func (s *session) compare(to policy.End, wire []byte) {
	if !s.ends[to].isChecked {
		return
	}
	c := &s.ends[to].comparison
	if len(wire) > 0 {
		mayHaveLeft := s.isReal() && s.script == nil && s.ends[to].hasEnded
		c.got.add(piece{visible.Piece{Wire: bytes.Clone(wire)}, s.number, s.cutShort || mayHaveLeft})
	}
	for {
		isSame, isFull := c.match(), c.want.weight+c.got.weight > maxWaiting
		if isSame && !isFull || !s.reportDifference(to, isFull) {
			return
		}
	}
}

// realign is called when an end sends. That end has seen all that came before, so a difference there is reported now,
// and cannot shift the lines that follow.
func (s *session) realign(to policy.End) {
	c := &s.ends[to].comparison
	for !c.match() {
		s.reportDifference(to, true)
	}
	if c.differed {
		*c = comparison{}
	}
}

// compareRest reports what is left at a session's end.
func (s *session) compareRest(reason string) {
	for to := range policy.End(2) {
		c := &s.ends[to].comparison
		// Older traces have no note before the last line of a session that the proxy has ended.
		if s.isReal() && bytes.HasSuffix(c.want.appendStart(nil), []byte(visible.NoticeOnNewLine(reason))) {
			continue
		}
		wasLost := strings.HasPrefix(reason, to.String()+" lost")
		for !c.match() || !c.want.isEmpty() || !c.got.isEmpty() && !wasLost && !s.mayBeUnsent(c.got.pieces[0]) {
			s.reportDifference(to, true)
		}
	}
}

// mayBeUnsent also allows for a trace that ends between a line from one end and its copy to the other.
func (s *session) mayBeUnsent(p piece) bool {
	return p.optional || s.cutShort && p.line >= s.unansweredSince
}

func (s *session) reportDifference(to policy.End, forced bool) (found bool) {
	d, found := s.ends[to].comparison.takeDifference(forced)
	if found {
		show := func(wire []byte) string {
			view := visible.Telnet{Private: s.ends[to].gotView.Telnet.Private}
			return cmp.Or(string(view.Append(nil, wire, "")), "(nothing more)")
		}
		message := fmt.Sprintf("the %s gets something else\n  expected: %s\n  actual:   %s", to, show(d.want),
			show(d.got))
		if s.failures == 0 {
			message = strings.Join(append([]string{message}, s.doubts()...), "\n  note: ")
		}
		s.failAt(d.line, message)
	}
	return found
}

func (s *session) failAt(line int, message string) {
	if s.id != "" {
		message = "session " + s.id[1:] + ": " + message
	}
	s.failures++
	s.fail(line, message, s.failures <= maxShownFailures)
}

// doubts lists what may explain a difference, other than a change of the policy's keys.
func (s *session) doubts() (doubts []string) {
	if _, name, found := strings.Cut(s.opened, ", policy "); found && name != s.policy.Name {
		doubts = append(doubts, "the trace was made under the policy "+visible.Line(name))
	}
	output := &s.policy.Outputs[policy.ToClient]
	actsOnKeys := output.Pause || output.DiscardOn != "" || output.Renders() || s.client.Plain != (core.PlainClient{})
	if s.hidden && actsOnKeys && s.script == nil {
		doubts = append(doubts, "this session acts on what was typed, and the trace hides that; "+askForInput)
	}
	if s.isReal() && s.script == nil && output.DiscardOn != "" {
		doubts = append(doubts,
			"how much discard_on drops depends on the speed of the line, which a trace does not hold")
	}
	return doubts
}

const askForInput = "make the trace with trace --input or serve --trace-input"

// refuseHiddenInput stops the check of a direction whose result depends on keys that the trace hides.
func (s *session) refuseHiddenInput(d policy.Direction) {
	output, to := &s.policy.Outputs[d], &s.ends[d.Receiver()]
	if !to.isChecked {
		return
	}
	otherwise := ""
	if s.script != nil && s.script.inputDigest != "" {
		otherwise = " in another way than the traced one"
	}
	var keys []string
	if output.Decode != output.Encode {
		keys = append(keys, "charset")
	}
	if output.Map != nil {
		keys = append(keys, d.String()+".map")
	}
	if output.Case != policy.KeepCase {
		keys = append(keys, d.String()+".case")
	}
	s.failAt(s.number,
		fmt.Sprintf("cannot check hidden input, since the policy changes it%s (%s); add --direction %s, or %s",
			otherwise, cmp.Or(strings.Join(keys, ", "), "under "+d.String()), d.Opposite(), askForInput))
	to.stopChecking()
}
