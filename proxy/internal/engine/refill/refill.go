// Package refill undoes a host's own wrapping of prose, so that the printer can fold it evenly at a smaller width.
package refill

import (
	"bytes"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// A longer line, with its colours, is not prose that was wrapped.
const maxLineBytes = 1024

// A Refiller joins a line to the one before it if both are plainly one paragraph. It lets a line pass as it comes, and
// holds only the end of a nearly full one, with the line after that.
type Refiller struct {
	output  *policy.Output
	changes *counters.Changes
	// isFlowing reports whether the receiver's next line is neither typed nor drawn, as of all the output so far.
	isFlowing func() bool

	previous shape  // of the line whose end is held
	end      []byte // that line end; empty if none is held
	line     []byte // the unfinished line
	sent     int    // of that
	number   uint32
	active   bool // the width is less than the host's
	flowing  bool // what isFlowing said at the start of this line
	spoiled  bool // this line is not to be joined to either neighbour
}

// New returns nil if the policy does not refill.
func New(output *policy.Output, changes *counters.Changes, isFlowing func() bool) *Refiller {
	if output.Refill == 0 || output.Fold != policy.FoldWords {
		return nil
	}
	return &Refiller{output: output, changes: changes, isFlowing: isFlowing}
}

// Assign implements [stage.Follower].
func (r *Refiller) Assign(now stage.Conditions) {
	width := now.Outcomes[codec.NAOL.NAOIndex()]
	r.active = width.Handler == policy.Proxy && width.Value.Kind == codec.Size &&
		int(width.Value.N) < r.output.Refill &&
		!now.MeansLF
}

// Hear implements [stage.Listener]. A line during which a key was typed may be its echo.
func (r *Refiller) Hear(event stage.Event) {
	r.spoiled = r.spoiled || event == stage.Typed && len(r.line) > 0
}

// Reset forgets all that came before.
func (r *Refiller) Reset() {
	*r = Refiller{output: r.output, changes: r.changes, isFlowing: r.isFlowing, active: r.active, number: r.number + 1}
}

// Writes255 is true, since a line that was held may have one.
func (*Refiller) Writes255() bool { return true }

// Holds implements [stage.Holder].
func (r *Refiller) Holds() (number uint32, holds bool) {
	return r.number, len(r.end) > 0 || r.sent < len(r.line)
}

// Release implements [stage.Holder]. A line that the sender has stopped in is a prompt, and is never joined.
func (r *Refiller) Release(dst []byte, _ stage.Cause) []byte {
	r.spoiled = r.spoiled || len(r.line) > 0
	return r.send(dst, len(r.line))
}

// send appends the line end that is held, and the unfinished line up to a place.
func (r *Refiller) send(dst []byte, upTo int) []byte {
	if upTo = max(upTo, r.sent); len(r.end) > 0 || upTo > r.sent {
		r.number++
	}
	dst = append(append(dst, r.end...), r.line[r.sent:upTo]...)
	r.end, r.sent = r.end[:0], upTo
	return dst
}

// Transform appends src with the lines of each paragraph joined, less what it holds.
func (r *Refiller) Transform(dst, src []byte, _ bool) (out []byte, nSrc int) {
	if len(src) == 0 {
		return dst, 0
	}
	if !r.active {
		dst = append(r.send(dst, len(r.line)), src...)
		r.line, r.sent, r.spoiled = r.line[:0], 0, src[len(src)-1] != ascii.LF
		return dst, len(src)
	}
	if len(r.line) == 0 && !r.spoiled {
		r.flowing = r.isFlowing()
	}
	for goesOn := true; goesOn && nSrc < len(src); {
		size := bytes.IndexByte(src[nSrc:], ascii.LF) + 1
		if size == 0 {
			return r.addStart(dst, src[nSrc:]), len(src)
		}
		line := src[nSrc : nSrc+size]
		if len(r.line) > 0 {
			r.line = append(r.line, line...)
			line = r.line
		}
		// After a line that may have started or ended some drawing, the printer must see it before the next is judged.
		dst, goesOn = r.endLine(dst, line)
		nSrc += size
	}
	return dst, nSrc
}

// addStart handles text that does not end its line.
func (r *Refiller) addStart(dst, text []byte) []byte {
	r.line = append(r.line, text...)
	if r.spoiled = r.spoiled || len(r.line) > maxLineBytes || !mayBecomeProse(r.line); r.spoiled || !r.flowing {
		dst = r.send(dst, len(r.line))
		r.line, r.sent, r.spoiled = r.line[:0], 0, true
		return dst
	}
	switch {
	case len(r.end) > 0:
		return dst
	case len(r.line) < r.output.Refill/2: // it cannot be full, so a CR need not wait for its LF
		return r.send(dst, len(r.line))
	}
	return r.send(dst, len(bytes.TrimRight(r.line, lineEndBytes)))
}

// endLine handles a whole line, and reports whether it is certain to have left the receiver as it was.
func (r *Refiller) endLine(dst, line []byte) (_ []byte, isOrdinary bool) {
	var now shape
	if r.flowing && !r.spoiled && len(line) <= maxLineBytes {
		now.examine(line, r.output, len(r.end) > 0 && r.previous.hasCommonWord)
	}
	from := r.sent
	if len(r.end) > 0 && now.continues(&r.previous, r.output.Refill) {
		r.changes[counters.Refill]++
		from = now.start
		now.hasCommonWord, now.firstWord = true, 0 // the paragraph has proved to be prose
		if !r.previous.endsInBlank {
			dst = append(dst, ' ')
		}
	} else {
		dst = append(dst, r.end...)
	}
	upTo := len(line)
	if now.mayBeWrapped(r.output.Refill) && from <= now.stop {
		upTo, r.previous = now.stop, now
	}
	dst = append(dst, line[from:upTo]...)
	r.end = append(r.end[:0], line[upTo:]...)
	isOrdinary = r.flowing && !r.spoiled && (now.isText || bytes.IndexByte(line, ascii.ESC) < 0)
	r.line, r.sent, r.spoiled = r.line[:0], 0, false
	r.number++
	return dst, isOrdinary
}
