package replay

import (
	"bytes"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
)

const (
	// Data with no line end is compared in lines of this length.
	longestLine = 4 << 10
	// What a piece costs in memory beside its bytes, roughly.
	pieceWeight = 64
)

// A piece is bytes on their way to an end, with the line of the file that gave or caused them.
type piece struct {
	visible.Piece
	line     int
	optional bool // the real session may have been over by then
}

// A backlog is the bytes of one side that have not been compared yet.
type backlog struct {
	pieces []piece
	weight int
}

func (b *backlog) add(p piece) {
	b.pieces = append(b.pieces, p)
	b.weight += len(p.Wire) + pieceWeight
}

func (b *backlog) isEmpty() bool { return len(b.pieces) == 0 }

func (b *backlog) drop(count int) {
	for count > 0 && !b.isEmpty() {
		first := &b.pieces[0]
		hidden, plain := min(count, first.Hidden), min(count, len(first.Wire))
		first.Hidden, first.Wire = first.Hidden-hidden, first.Wire[plain:]
		count, b.weight = count-hidden-plain, b.weight-plain
		if first.Hidden == 0 && len(first.Wire) == 0 {
			b.pieces, b.weight = b.pieces[1:], b.weight-pieceWeight
		}
	}
}

// appendStart appends about a line's worth of bytes, with a stand-in for each hidden one.
func (b *backlog) appendStart(dst []byte) []byte {
	limit := len(dst) + longestLine
	for _, p := range b.pieces {
		if len(dst) >= limit {
			break
		}
		dst = append(dst, bytes.Repeat([]byte{unknownKey}, min(p.Hidden, limit-len(dst)))...)
		dst = append(dst, p.Wire[:min(len(p.Wire), limit-len(dst))]...)
	}
	return dst
}

// A comparison holds what one end should get and has not got, or the reverse.
type comparison struct {
	want, got backlog
	agreed    []byte // the start of the present line, which is the same on both sides
	decoder   codec.Decoder
	hasText   bool // agreed holds data, and not only commands
	skipsIAC  bool // a hidden byte was 255, and its double is still to come
	differed  bool // since the two sides were last realigned
}

// A difference is a line as the file has it, and as the replay gives it.
type difference struct {
	want, got []byte
	line      int
}

// match drops what agrees, and reports false if it has stopped at a difference.
func (c *comparison) match() bool {
	for !c.want.isEmpty() && !c.got.isEmpty() {
		want, got := c.want.pieces[0], c.got.pieces[0].Wire[:1]
		if want.Hidden == 0 && want.Wire[0] != got[0] {
			return false
		}
		// A byte 255 is hidden as one, and is two on the wire.
		if c.skipsIAC = want.Hidden > 0 && got[0] == byte(codec.IAC) && !c.skipsIAC; !c.skipsIAC {
			c.want.drop(1)
		}
		c.got.drop(1)
		c.agreed = append(c.agreed, got...)
		event, _ := c.decoder.Next(got)
		c.hasText = c.hasText || event.Kind == codec.Data && got[0] != 0
		// Negotiation that agrees would only bury the line that follows it.
		endsCommand := event.Kind == codec.Signal || event.Kind == codec.Negotiation || event.Kind == codec.SubEnd
		if event.Kind == codec.Data && got[0] == '\n' || endsCommand && !c.hasText || len(c.agreed) >= longestLine {
			c.startLine()
		}
	}
	return true
}

func (c *comparison) startLine() {
	c.agreed, c.decoder, c.hasText = c.agreed[:0], codec.Decoder{}, false
}

// takeDifference removes the present line from both sides. Unless it is forced, it waits for both lines to be whole.
func (c *comparison) takeDifference(forced bool) (d difference, found bool) {
	want, got := c.want.appendStart(slices.Clone(c.agreed)), c.got.appendStart(slices.Clone(c.agreed))
	wantEnd, gotEnd, known := pairLines(want, got)
	if !known && !forced && max(len(want), len(got)) < longestLine {
		return d, false
	}
	d = difference{want: want[:wantEnd], got: got[:gotEnd]}
	if c.want.isEmpty() {
		d.line = c.got.pieces[0].line
	} else {
		d.line = c.want.pieces[0].line
	}
	c.want.drop(wantEnd - len(c.agreed))
	c.got.drop(gotEnd - len(c.agreed))
	c.startLine()
	c.differed = true
	return d, true
}

// pairLines returns where the first line of each side ends. A line that only the other side has folded is paired
// with all of its parts, so that the lines after it stay aligned.
func pairLines(want, got []byte) (wantEnd, gotEnd int, known bool) {
	wantEnd, wantIsWhole := lineEnd(want)
	gotEnd, gotIsWhole := lineEnd(got)
	if !wantIsWhole || !gotIsWhole {
		return wantEnd, gotEnd, false
	}
	if len(letters(want[:wantEnd])) < len(letters(got[:gotEnd])) {
		wantEnd, known = foldedEnd(want, wantEnd, letters(got[:gotEnd]))
	} else {
		gotEnd, known = foldedEnd(got, gotEnd, letters(want[:wantEnd]))
	}
	return wantEnd, gotEnd, known
}

// foldedEnd returns the end of the lines that together hold exactly these letters, or firstEnd if none do.
func foldedEnd(wire []byte, firstEnd int, wanted []byte) (end int, known bool) {
	wanted, fits := bytes.CutPrefix(wanted, letters(wire[:firstEnd]))
	for end = firstEnd; fits && len(wanted) > 0; {
		length, isWhole := lineEnd(wire[end:])
		if !isWhole {
			return firstEnd, false
		}
		// No fold leaves an empty line, and looking past one would make a long run of them very slow.
		part := letters(wire[end : end+length])
		wanted, fits = bytes.CutPrefix(wanted, part)
		fits, end = fits && len(part) > 0, end+length
	}
	if !fits {
		return firstEnd, true
	}
	return end, true
}

// letters leaves out the blanks and controls, which a fold may add or remove.
func letters(wire []byte) []byte {
	return slices.DeleteFunc(slices.Clone(wire), func(b byte) bool { return b <= ' ' })
}

// lineEnd returns the length of the first line. A byte 10 inside a Telnet command ends no line.
func lineEnd(wire []byte) (length int, isWhole bool) {
	var decoder codec.Decoder
	for length < len(wire) {
		event, n := decoder.Next(wire[length:])
		if i := bytes.IndexByte(event.Data, '\n'); i >= 0 && event.Kind == codec.Data {
			return length + i + 1, true
		}
		length += n
	}
	return length, false
}
