// Package stage defines the interfaces between the pipeline and its stages. Every stage implements [Stage], and any of
// the other interfaces that it needs.
package stage

import (
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// A Stage transforms bytes. Its output must not depend on how its input is split.
type Stage interface {
	// Transform processes a prefix of src, appends the result to dst, and returns how many bytes it used. It may stop
	// anywhere, and should stop soon after scan.Chunk bytes of output. It may use nothing only when src is an
	// incomplete character. With atEnd the rest will never come, so it must use something unless src is empty.
	Transform(dst, src []byte, atEnd bool) (out []byte, nSrc int)
	// Reset forgets all that came before.
	Reset()
	// Writes255 reports whether it may write a byte 255 that is not in the same call's src.
	Writes255() bool
}

// A Holder keeps text back, since the sender may yet add to it or redraw it.
type Holder interface {
	// Holds reports whether anything waits for a release. The number changes whenever such text has gone out.
	Holds() (number uint32, holds bool)
	// Release appends what is held.
	Release(dst []byte, why Cause) []byte
}

// A Cause is why text should be held no longer, as package format describes it.
type Cause uint8

// The causes.
const (
	Silent Cause = iota
	Overdue
	Command
	Forced
	StreamEnded
)

// An Answerer replies to the sender in the receiver's place.
type Answerer interface {
	// Prompt says whether the held text is a pager's prompt, or the start of one. Checking for a start is expensive, so
	// that is done only after a silence.
	Prompt(afterSilence bool) Prompt
	// TakeAnswers returns what a silent sender waits for: the answers to its queries, and the key for a prompt, which
	// is dropped.
	TakeAnswers() (answers []byte, key string)
}

// A Prompt is how far a line is one.
type Prompt uint8

const (
	// NoPrompt is ordinary text, or a prompt of a shape that is new to this session. Such a prompt is answered only
	// after the host has fallen silent.
	NoPrompt Prompt = iota
	// HalfPrompt is a line that more text could make a prompt.
	HalfPrompt
	// KnownPrompt is one that this session has answered before, so it is answered without waiting for silence.
	KnownPrompt
)

// Conditions are what negotiation has settled.
type Conditions struct {
	Outcomes         *policy.Outcomes
	MeansLF, MeansCR bool // the sender's bare ones are not to be repaired
}

// A Follower depends on those.
type Follower interface{ Assign(Conditions) }

// A Resizer depends on the receiver's screen. Zero is unknown.
type Resizer interface{ SetWindow(columns, lines uint16) }

// A Listener depends on what happens beside the data.
type Listener interface{ Hear(Event) }

// An Event is one such thing.
type Event uint8

// The events.
const (
	Typed  Event = iota // the receiver has sent a key
	KeyGap              // the sender has paused between keys
)

// A TerminalFollower keeps the state of the receiver's terminal. It is given the printer's
// when data has gone around it or has been dropped.
type TerminalFollower interface{ SetTerminal(ecma48.Terminal) }

// A Warner can find that the data is not what the policy says it is.
type Warner interface {
	// TakeWarnings returns each such finding once. None quotes the data.
	TakeWarnings() []string
}
