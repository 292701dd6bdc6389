// Package format formats one direction's data: it converts characters, renders lines, repairs line
// ends and carries out the NAO dispositions. It does no I/O, reads no clock and knows nothing of IAC.
//
// Output never depends on how the input is cut into calls, or on the size of the
// destination. One byte can become thousands, so what does not fit stays pending,
// in bounded space, for the next call.
package format

import (
	"math"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// Counts says how often the work of each option was done, by [codec.Option.NAOIndex].
type Counts [codec.NAOCount]uint64

// A Formatter formats one stream. It is not safe for concurrent use.
type Formatter struct {
	printer printer
	stages  *pipeline // nil if the printer is all that the policy needs
}

// New returns a formatter that does all the work that output names, as when no endpoint has negotiated.
func New(output *policy.Output) *Formatter {
	f := &Formatter{printer: printer{output: output, head: head{position: home}, workLimit: math.MaxUint64}}
	if output.Converts() || output.Renders() {
		f.stages = newPipeline(output, &f.printer)
	}
	outcomes := output.Outcomes()
	f.Assign(&outcomes)
	return f
}

// Assign sets who handles what, from the next byte on.
func (f *Formatter) Assign(outcomes *policy.Outcomes) { f.printer.assign(outcomes) }

// SetWindow gives the size of the receiver's screen, for the next [Formatter.Assign]. Zero is unknown.
func (f *Formatter) SetWindow(columns, lines uint16) {
	f.printer.ends.columns, f.printer.ends.lines = columns, lines
}

// SetDirection says which way the data goes; the default is to the client. Toward the host,
// escape sequences are cursor keys, and no sign that a screen is being drawn.
func (f *Formatter) SetDirection(d policy.Direction) {
	f.printer.ends.keyboard = d == policy.ToHost
	f.printer.rules.keyboard = f.printer.ends.keyboard
}

// SetBinary says whether the output is plain bytes or Telnet under BINARY, rather
// than NVT text. Only NVT text needs a NUL added after a CR.
func (f *Formatter) SetBinary(binary bool) { f.printer.binary = binary }

// Format writes pending output and then the formatted src to dst. It returns how
// many bytes it wrote and used. It stops early only if dst is full, for [Formatter.Held],
// or at the limit of [Formatter.LimitWork].
func (f *Formatter) Format(dst, src []byte) (nDst, nSrc int) {
	if f.stages != nil {
		return f.stages.format(dst, src)
	}
	return f.printer.format(dst, src)
}

// Pending reports whether [Formatter.Format] has output left, even with no more input.
func (f *Formatter) Pending() bool {
	return f.printer.pending() || f.stages != nil && f.stages.pending()
}

// End says that the stream is over, which makes pending whatever is still held or owed.
func (f *Formatter) End() {
	if f.stages != nil {
		f.stages.startFlush(streamEnded)
	} else {
		f.printer.end()
	}
}

// Skip says that data has gone around the formatter, so what was owed to earlier
// bytes is no longer due. With carriageReturned, the head is also back in column 1.
func (f *Formatter) Skip(carriageReturned bool) {
	f.printer.skip(carriageReturned)
	if f.stages != nil {
		f.stages.reset()
	}
}

// Discard drops pending output, for a Synch, and ends a wait or pause. Padding for
// characters that have gone out is still sent.
func (f *Formatter) Discard() {
	if f.stages != nil && f.Pending() {
		f.stages.reset()
	}
	f.printer.discard()
}

// The results of [Formatter.StandsAside].
const (
	AlternateScreen = "alternate screen"
	VT52            = "VT52 codes"
)

// StandsAside says why layout is left alone because of what the sender is drawing, or returns "".
func (f *Formatter) StandsAside() string {
	switch head := &f.printer.head; {
	case head.alternate:
		return AlternateScreen
	case head.drawing.vt52 > 0:
		return VT52
	}
	return ""
}

// TakeCounts returns the work done since the last call.
func (f *Formatter) TakeCounts() Counts {
	counts := f.printer.counts
	f.printer.counts = Counts{}
	return counts
}

// So many bytes on a fast path cost about as much as one on the slow path.
const bytesPerWork = 16

// Work returns how much the formatter has done, in units of about one byte on its slow path. It is
// at most a fixed multiple of the bytes read and written, so a caller can share out time without a clock.
func (f *Formatter) Work() uint64 { return f.printer.work }

// LimitWork makes [Formatter.Format] stop early once it has done about so much more work.
func (f *Formatter) LimitWork(more uint64) { f.printer.workLimit = f.printer.work + more }
