package core

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

type quiet struct{ tracing bool }

func (q quiet) Tracing() bool                                { return q.tracing }
func (quiet) Trace(string)                                   {}
func (quiet) AnsweredPager()                                 {}
func (quiet) Warn(string)                                    {}
func (quiet) Suspended(counters.Suspension, string)          {}
func (quiet) InvalidNegotiation(codec.Option)                {}
func (quiet) Changed(policy.Direction, counters.Key, uint64) {}

// maxOutput keeps generated inputs quick, since a few bytes can become gigabytes.
const maxOutput = 1 << 18

// A rig drives a session as the pumps do, and checks its bounds at every step.
type rig struct {
	t       rapid.TB
	session *Session
	scratch []byte
	got     [2][]byte
	needs   [2]Need
	marks   []int // places in what the client got
	stopped bool
	moved   int // bytes fed and got
	now     time.Duration
	due     [2]time.Duration
	// By Direction: its output has been held, and the receiver has changed its window or a value meanwhile.
	wasHeld, changedWhileHeld [2]bool
}

func newRig(t rapid.TB, policyText string, room int, tracing bool) *rig {
	p, err := policy.Parse("p", []byte(policyText))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, session: New(p, quiet{tracing}, Client{}), scratch: make([]byte, room)}
	r.settle(policy.ToClient)
	return r
}

func (r *rig) drain(d policy.Direction) {
	stream := r.session.Stream(d)
	for again := r.needs[d] != Done; again && !r.stopped; again = r.needs[d] == NeedOutput || r.needs[d] == NeedTurn {
		before := stream.out.work()
		step, err := stream.Step(r.scratch, time.Hour+r.now)
		r.due[d] = step.Deadline
		r.wasHeld[d] = r.wasHeld[d] || stream.out.formatter != nil && stream.out.formatter.Held()
		r.moved += len(step.Out)
		r.checkWork(stream.out.work() - before)
		r.got[d], r.needs[d] = append(r.got[d], step.Out...), step.Need
		r.stopped = err != nil || len(r.got[d]) > maxOutput
		if step.Urgent {
			r.marks = append(r.marks, len(r.got[d])-1)
		}
		if f := stream.out.formatter; f != nil && f.Buffered() > 128<<10 ||
			len(step.Out) > 2*len(r.scratch)+2*maxReplies && r.session.negotiation.findsTransfers() {
			r.t.Fatalf("a step gave %d bytes, and left %d in the formatter", len(step.Out), stream.State().Held)
		}
		if stream.out.queue.size > maxBacklogAfterInterrupt+maxOutput || len(stream.out.replies) > 2*maxReplies {
			r.t.Fatalf("%d bytes held and %d of replies", stream.out.queue.size, len(stream.out.replies))
		}
	}
}

// checkWork holds each step to its share, and the session to a multiple of the bytes that it has moved.
func (r *rig) checkWork(step uint64) {
	// These are not the core's own constants, so that raising one of those fails here.
	const perStep = 256 << 10
	total, made, perByte := uint64(0), r.moved, 24
	for d := range policy.Direction(2) {
		stream := r.session.Stream(d)
		if total += stream.out.work(); stream.out.formatter != nil {
			made += stream.out.formatter.Buffered()
		}
		// Rendering can turn one short sequence into a thousand columns. These folds may then drop them, and
		// backspace: resolve holds them, so the work does not show up in the output.
		output := stream.out.rules()
		if output.Renders() && (output.Fold != policy.FoldCharacters || output.ResolveBackspace) {
			perByte = 256
		}
	}
	if step > perStep || total > uint64(perByte*(made+10)) {
		r.t.Fatalf("a step did %d units of work, and the session %d for %d bytes", step, total, r.moved)
	}
}

func (r *rig) settle(first policy.Direction) {
	r.drain(first)
	r.drain(first.Opposite())
}

// feed reuses one buffer and then overwrites it, which exposes any bytes that the core keeps without copying them.
func (r *rig) feed(d policy.Direction, data []byte, urgent bool) {
	if r.needs[d] != NeedInput || r.stopped {
		return
	}
	lent := slices.Clone(data)
	r.moved += len(data)
	other := d.Opposite()
	held, window, outcomes := r.holds(other), r.session.negotiation.window.negotiated, r.outcomes(other)
	r.session.Stream(d).Feed(lent, urgent, 0)
	if r.drain(d); r.needs[d] == NeedInput {
		clear(lent)
	}
	if held && (r.session.negotiation.window.negotiated != window || r.outcomes(other) != outcomes) {
		r.changedWhileHeld[other] = true
	}
}

// holds is also true between a key and the step that lets the output go.
func (r *rig) holds(d policy.Direction) bool {
	f := r.session.Stream(d).out.formatter
	return f != nil && f.Pending()
}

func (r *rig) outcomes(d policy.Direction) (outcomes policy.Outcomes) {
	for i, option := range codec.NAOOptions() {
		outcomes[i] = r.session.Outcome(d, option)
	}
	return outcomes
}

// wait lets time pass in silence, with a step at each deadline.
func (r *rig) wait(silence time.Duration) {
	for end := r.now + silence; r.now < end && !r.stopped; {
		next := end
		for _, due := range r.due {
			if due != 0 {
				next = min(next, max(due-time.Hour, r.now+time.Millisecond))
			}
		}
		for d := range policy.Direction(2) {
			if r.needs[d] == NeedInput {
				r.session.Stream(d).Feed(nil, false, next-r.now)
			}
		}
		r.now = next
		r.settle(policy.ToClient)
	}
}

// play sends each turn from alternating ends, host first, and then closes both.
func (r *rig) play(turns [][]byte, cut testkit.Cut) {
	for i, turn := range turns {
		d := policy.Direction(i % 2)
		for _, piece := range cut(turn) {
			// At a pause, a long read counts as a paste, and one with Enter as a line. The same bytes in short reads
			// would start with a key that ends the pause.
			most := max(1, len(piece))
			if f := r.session.Stream(d.Opposite()).out.formatter; f != nil && f.Pausing() {
				most = 1
			}
			for part := range slices.Chunk(piece, most) {
				r.feed(d, part, false)
			}
		}
		r.settle(d)
	}
	for d := range policy.Direction(2) {
		r.session.Stream(d).EndInput()
		r.settle(d)
	}
}

const turnMark = "\x1d"

var wireFragments = slices.Concat(testkit.TextFragments, []string{
	turnMark, turnMark, turnMark, turnMark, "\xff", "\xff\xff", "\xff\xf1", "\xff\xf2", "\xff\xf0", "\xff\xfa\x18",
	"\xff\xfa\x0c",
	"\xff\xfb\x00", "\xff\xfd\x00", "\xff\xfc\x00", "\xff\xfb\x56", "\xff\xfb\x0c", "\xff\xfd\x0c", "\xff\xfc\x0c",
	"\xff\xfe\x0c",
	"\xff\xfa\x0c\x01\xfb\xff\xf0", "\xff\xfa\x0c\x00\x03\xff\xf0", "\xff\xfa\x0c\x01\x00\xff\xf0",
	"\xff\xfa\x1f\x00\x09\x00\x05\xff\xf0",
	// These values make a single byte cause a great deal of work.
	"\xff\xfa\x1f\x00\x50\xfe\xfe\xff\xf0", "\xff\xfb\x0d\xff\xfa\x0d\x00\xfd\xff\xf0",
	"\xff\xfb\x10\xff\xfa\x10\x00\xfc\xff\xf0",
	"\xff\xfb\x10\xff\xfa\x10\x00\xfa\xff\xf0", "\xff\xfb\x0b\xff\xfa\x0b\x00\x02\x04\x06\x08\xff\xf0", "\x1b[255Z",
	"\x1b[65535I",
	"\x1b%-12345X", "%!", "\x1bE\x1b&l1O",
	"**\x18B00", "\x18\x18\x18\x18\x18", "\x01\x01\xfe", "\x01# S8\r", "\x01#!B(\r",
})

func randomPolicy(choices []byte) string {
	return "charset: {" + testkit.Charset(choices) + "}\nto_client: {" + testkit.OutputKeys(choices) + "}\nto_host: {" +
		testkit.OutputKeys(choices[len(choices)/2:]) + "}"
}

// The renderer reads ahead of held output, by as much as came in one read. A resize or a new value does
// not change what it has done by then, and a Synch does not take back a tab stop or a mode that it has seen.
func (r *rig) dependsOnReadAhead(d policy.Direction, script []byte) bool {
	beforeSynch := script[:max(0, bytes.LastIndex(script, []byte("\xff\xf2")))]
	return r.session.negotiation.policy.Outputs[d].Renders() &&
		(r.changedWhileHeld[d] || r.wasHeld[d] && setsAStopOrMode.Match(beforeSynch))
}

var setsAStopOrMode = regexp.MustCompile(`\x1b(H|\[\??\d*[gWhl])`)

func checkSession(t rapid.TB, choices, script []byte) {
	turns := bytes.Split(script, []byte(turnMark))
	keys := randomPolicy(choices)
	whole := newRig(t, keys, 1<<16, false)
	whole.play(turns, testkit.Cuts()["whole"])
	if whole.needs != [2]Need{Done, Done} && !whole.stopped && !slices.Contains(whole.needs[:], NeedRoom) {
		t.Fatalf("%s\n%q: the streams still need %v", keys, script, whole.needs)
	}
	for name, cut := range testkit.Cuts() {
		r := newRig(t, keys, 5, true)
		r.play(turns, cut)
		transparent := newRig(t, "", 5, name == "random")
		transparent.play(turns, cut)
		for d := range r.got {
			if !whole.stopped && !r.stopped && !bytes.Equal(r.got[d], whole.got[d]) &&
				!whole.dependsOnReadAhead(policy.Direction(d), script) &&
				!r.dependsOnReadAhead(policy.Direction(d), script) {
				t.Fatalf("%s\n%q, %s, %s:\n got %q\nwant %q", keys, script, name, policy.Direction(d), r.got[d],
					whole.got[d])
			}
			var sent []byte
			for i := d; i < len(turns); i += 2 {
				sent = append(sent, turns[i]...)
			}
			if !transparent.stopped && !bytes.Equal(transparent.got[d], sent) {
				t.Fatalf("transparent turned %q into %q", sent, transparent.got[d])
			}
		}
	}
}

func TestOutputIsIndependentOfSplitting(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		checkSession(t, rapid.SliceOfN(rapid.Byte(), 2*testkit.OutputKeyCount, 2*testkit.OutputKeyCount).Draw(t,
			"keys"), testkit.Joined(wireFragments...).Draw(t, "script"))
	})
}

func FuzzSession(f *testing.F) {
	for i := range wireFragments {
		f.Add([]byte{byte(i), byte(3 * i), byte(5 * i)},
			[]byte(strings.Join(wireFragments[i:min(i+12, len(wireFragments))], "")))
	}
	f.Add([]byte{}, []byte("a\r\xff\xfa\x2e\x01\xff\xf0\t"+turnMark+"\xff\xfa\x26\x03\t"))
	f.Fuzz(func(t *testing.T, choices, script []byte) {
		// Short scripts let the fuzzer try more cases. TestWorkIsBounded covers floods.
		const longest = 256
		checkSession(t, choices, script[:min(len(script), longest)])
	})
}

// A policy that decodes but has nothing to change must relay even malformed streams exactly.
func TestDecodingAloneChangesNothing(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		sent := testkit.Joined(wireFragments...).Draw(t, "stream")
		const unused = 200
		sent = bytes.ReplaceAll(sent, []byte{unused}, nil)
		r := newRig(t, "refuse_options: [200]", 64, false)
		if r.play([][]byte{sent}, testkit.Cuts()["random"]); !bytes.Equal(r.got[policy.ToClient], sent) {
			t.Fatalf("%q became %q", sent, r.got[policy.ToClient])
		}
	})
}

func TestTheUrgentMarkStaysOnItsByte(t *testing.T) {
	for _, keys := range []string{"", "extends: default"} {
		for before, marked := range map[string]string{"a": "\xff\xf2", "a\xff": "\xf2", "b": "c"} {
			r := newRig(t, keys, 64, false)
			r.feed(policy.ToClient, []byte(before), false)
			r.feed(policy.ToClient, []byte(marked[:1]), true)
			r.feed(policy.ToClient, []byte(marked[1:]+"z"), false)
			if got := string(r.got[policy.ToClient]); got != before+marked+"z" ||
				!slices.Equal(r.marks, []int{len(before)}) {
				t.Errorf("%q, %q then %q: got %q, marked at %v", keys, before, marked, got, r.marks)
			}
		}
	}
}

func TestHeldOutputIsBounded(t *testing.T) {
	r, chunk := newRig(t, "to_client: {linefeed: wait}", 4096, false), bytes.Repeat([]byte("a\n\xff\xf1"), 1024)
	fill := func() int {
		for fed := 0; r.needs[policy.ToClient] == NeedInput; fed += len(chunk) {
			if r.feed(policy.ToClient, chunk, false); fed > maxBacklogAfterInterrupt {
				t.Fatal("the stream keeps taking input")
			}
		}
		return r.session.Stream(policy.ToClient).out.queue.size
	}
	if held := fill(); held > maxBacklog+len(chunk) {
		t.Errorf("%d bytes are held", held)
	}
	r.feed(policy.ToHost, []byte{byte(codec.IAC), byte(codec.IP)}, false)
	if r.drain(policy.ToClient); fill() < maxBacklogAfterInterrupt {
		t.Error("an interrupt did not make the stream look further for a Synch")
	}
}

func TestUnreadRepliesStopTheAsker(t *testing.T) {
	r := newRig(t, "to_client: {horizontal_tab: {mode: refuse}}", 4096, false)
	stream := r.session.Stream(policy.ToClient)
	for second := range time.Duration(100) {
		stream.Feed(bytes.Repeat([]byte("\xff\xfd\x0c"), 500), false, 0)
		step, err := stream.Step(r.scratch, second*time.Second)
		if err != nil {
			t.Fatal(err)
		}
		if step.Need == NeedRoom {
			if r.drain(policy.ToHost); !stream.NeedsStep() {
				t.Error("the asker is not woken once its replies have gone")
			}
			return
		}
	}
	t.Error("replies pile up without end")
}
