// Package format lays out one direction's data: it repairs line ends, carries out
// the NAO dispositions and keeps track of the print head. It does no I/O and
// knows nothing of IAC.
//
// Output never depends on how the input is cut into calls, or on the size of the
// destination. One byte can become thousands, so what does not fit stays pending,
// in constant space, for the next call.
package format

import (
	"math"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	nul = 0x00
	bel = 0x07
	bs  = 0x08
	ht  = 0x09
	lf  = 0x0a
	vt  = 0x0b
	ff  = 0x0c
	cr  = 0x0d
	can = 0x18
	sub = 0x1a
	esc = 0x1b
	del = 0x7f
)

// Counts says how often the work of each option was done, by [codec.Option.NAOIndex].
type Counts [codec.NAOCount]uint64

// A Formatter formats one stream. It is not safe for concurrent use.
type Formatter struct {
	output *policy.Output
	rules  rules
	head   head
	parser escapeParser
	char   partialChar
	line   lineEnd
	gate   gate
	todo   []task // a stack: the last is done first
	counts Counts

	work, workLimit uint64

	window    window
	last      lastInput
	sawCRLF   bool // the sender has ended a line with CR LF
	binary    bool
	reference bool // take every byte through the steps; tests compare the fast path with this
}

// New returns a formatter that does all the work that output names, as when no endpoint has negotiated.
func New(output *policy.Output) *Formatter {
	f := &Formatter{output: output, head: head{position: home}, workLimit: math.MaxUint64}
	outcomes := output.Outcomes()
	f.Assign(&outcomes)
	return f
}

// Assign sets who handles what, from the next byte on.
func (f *Formatter) Assign(outcomes *policy.Outcomes) {
	margin := f.rules.margin
	f.rules = newRules(outcomes, f.output, f.window)
	f.head.feedLines(0, &f.rules)
	if f.rules.margin != margin && f.head.column > 1 {
		f.head.unsure = true // some terminals lay out their lines again
	}
	f.gate.waiting = f.gate.waiting && f.rules.waits()
}

// SetWindow gives the size of the receiver's screen, for the next [Formatter.Assign]. Zero is unknown.
func (f *Formatter) SetWindow(columns, lines uint16) { f.window = window{columns, lines} }

// The results of [Formatter.StandsAside].
const (
	AlternateScreen = "alternate screen"
	VT52            = "VT52 codes"
)

// StandsAside says why data passes unchanged because of what the sender is drawing, or returns "".
func (f *Formatter) StandsAside() string {
	switch {
	case f.head.alternate:
		return AlternateScreen
	case f.head.drawing.vt52 > 0:
		return VT52
	}
	return ""
}

// SetBinary says whether the output is plain bytes or Telnet under BINARY, rather
// than NVT text. Only NVT text needs a NUL added after a CR.
func (f *Formatter) SetBinary(binary bool) { f.binary = binary }

// Format writes pending output and then the formatted src to dst. It returns how
// many bytes it wrote and used. It stops early only if dst is full, for [Formatter.Held],
// or at the limit of [Formatter.LimitWork].
func (f *Formatter) Format(dst, src []byte) (nDst, nSrc int) {
	f.gate.held = false
	for nDst < len(dst) && !f.gate.held && f.work < f.workLimit {
		f.work++
		if len(f.todo) > 0 {
			nDst += f.doTask(dst[nDst:])
			continue
		}
		if nSrc == len(src) {
			break
		}
		wrote, used := f.fast(dst[nDst:], src[nSrc:])
		if used == 0 {
			f.repair(src[nSrc])
			used = 1
		}
		f.work += uint64(max(wrote, used)) / bytesPerWork
		nDst, nSrc = nDst+wrote, nSrc+used
	}
	return nDst, nSrc
}

// Pending reports whether [Formatter.Format] has output left, even with no more input.
func (f *Formatter) Pending() bool { return len(f.todo) > 0 }

// End says that the stream is over, which makes pending whatever is still owed.
func (f *Formatter) End() {
	f.push(task{phase: phaseSettleCR})
	f.abandonChar()
}

// Skip says that data has gone around the formatter, so what was owed to earlier
// bytes is no longer due. With carriageReturned, the head is also back in column 1.
func (f *Formatter) Skip(carriageReturned bool) {
	f.line, f.char, f.parser.state, f.last = lineEnd{}, partialChar{}, ground, otherInput
	f.gate.open()
	if carriageReturned {
		f.head.column = 1
	}
}

// TakeCounts returns the work done since the last call.
func (f *Formatter) TakeCounts() Counts {
	counts := f.counts
	f.counts = Counts{}
	return counts
}

// So many bytes on a fast path cost about as much as one on the slow path.
const bytesPerWork = 16

// Work returns how much the formatter has done, in units of about one byte on its slow path. It is
// at most a fixed multiple of the bytes read and written, so a caller can share out time without a clock.
func (f *Formatter) Work() uint64 { return f.work }

// LimitWork makes [Formatter.Format] stop early once it has done about so much more work.
func (f *Formatter) LimitWork(more uint64) { f.workLimit = f.work + more }

func (f *Formatter) count(option codec.Option) { f.counts[option.NAOIndex()]++ }
