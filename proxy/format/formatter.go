// Package format applies a policy to a stream of plain bytes, with no Telnet and no network. It converts characters,
// renders lines, repairs line ends, expands tabs, folds and pads.
//
// Start with [NewWriter], which wraps any [io.Writer] in a [Writer]:
//
//	p, err := policy.LoadWith("default", "line_width=40", "fold=words")
//	if err != nil {
//		return err
//	}
//	w := format.NewWriter(os.Stdout, &p.Outputs[policy.ToClient])
//	if _, err := io.Copy(w, os.Stdin); err != nil {
//		return err
//	}
//	return w.Close()
//
// The output never depends on how the input is split into writes.
//
// [Formatter] is the lower level, for callers that manage their own buffers. One byte of input can become thousands,
// so output that does not fit stays pending for the next call.
package format

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
)

// Counts says how often the work of each option was done, by [codec.Option.NAOIndex].
type Counts [codec.NAOCount]uint64

// A Formatter formats one stream. It is not safe for concurrent use.
type Formatter struct {
	engine *engine.Pipeline
}

// New returns a formatter that does all the work that output names, as when no endpoint has negotiated.
func New(output *policy.Output) *Formatter { return &Formatter{engine.New(output)} }

// Assign sets who handles what, from the next byte on.
func (f *Formatter) Assign(outcomes *policy.Outcomes) { f.engine.Assign(outcomes) }

// SetBinary says whether the output is plain bytes or Telnet under BINARY, rather
// than NVT text. Only NVT text needs a NUL added after a CR.
func (f *Formatter) SetBinary(binary bool) { f.engine.Binary = binary }

// Format writes pending output and then the formatted src to dst. It returns how
// many bytes it wrote and used. It stops early only if dst is full, for [Formatter.Held],
// or at the limit of [Formatter.LimitWork].
func (f *Formatter) Format(dst, src []byte) (nDst, nSrc int) { return f.engine.Format(dst, src) }

// Pending reports whether [Formatter.Format] has output left, even with no more input.
func (f *Formatter) Pending() bool { return f.engine.Pending() }

// End tells the formatter that the stream is over. Anything that it still holds, and any padding that is due, becomes
// pending.
func (f *Formatter) End() { f.engine.End() }

// Skip tells the formatter that some data has bypassed it, so padding for earlier bytes is no longer due. With
// carriageReturned, the print head is also back in column 1.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Skip(carriageReturned bool) { f.engine.Skip(carriageReturned) }

// Discard drops pending output, for a Synch, and ends a wait or pause. Padding for
// characters that have gone out is still sent.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Discard() { f.engine.Discard() }

// TakeCounts returns the work done since the last call.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) TakeCounts() Counts {
	changes := f.engine.TakeChanges()
	return Counts(changes[:len(Counts{})])
}

// Held reports whether the last call to [Formatter.Format] stopped to wait for a key, or for [Formatter.DelayedUntil].
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Held() bool { return f.engine.Held() }

// WantsKeys reports whether [Formatter.Key] can have any effect.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) WantsKeys() bool { return f.engine.WantsKeys() }

// Key says that the receiver sent a character. It reports whether that ended a
// pause, in which case the character is meant for the proxy alone.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Key() (swallow bool) { return f.engine.Key() }

// NoMoreKeys ends all waiting and pausing for good.
func (f *Formatter) NoMoreKeys() { f.engine.NoMoreKeys() }

// HoldsPart reports whether part of a character is held back because a fold depends
// on its width. The caller decides how long the rest may take.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) HoldsPart() bool { return f.engine.HoldsPart() }

// ReleasePart makes the held part of a character pending, as if it were as wide as it can be.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) ReleasePart() { f.engine.ReleasePart() }
