package ecma48

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A Kind is what a sequence does.
type Kind uint8

// The kinds. Unless a comment says otherwise, N is a count from 1.
const (
	Other Kind = iota
	// These move the cursor, or the text beside it, within its row.
	Right
	Left
	ToColumn
	TabForward
	TabBack
	InsertCells
	DeleteCells
	// These leave the row, or move it.
	Up
	Down
	DownToStart
	UpToStart
	ToRow
	Address // to row N and column M
	Restore
	ShiftRows
	Scroll
	SetMargins // to rows N and M; M is zero for the last
	Index      // a VT52's cursor left
	NextLine
	ReverseIndex
	// These do neither.
	Save
	Repeat
	EraseCells
	EraseInRow    // N is 0 from the cursor, 1 up to it, or 2 for all
	EraseInScreen // likewise
	SetStop       // a VT52's home
	ClearStops    // N is as for ChangeStops
	ChangeStops   // N is one of the StopHere group, or means nothing
	DefaultStops
	SetModes
	ResetModes
	StartInserting
	StopInserting
	Reset
	FillScreen
	VT52 // a code that only a VT52 has; for an address that was taken, N and M are set
	LeaveVT52
	Style     // Modes has the attributes
	Designate // G0 or G1, by N; M is 1 for DEC's line drawing
	StartPrinting
	StopPrinting
	// These get an answer from a terminal.
	AskPosition
	AskStatus
	AskAttributes
	AskOther
)

// What ChangeStops does.
const (
	StopHere   = 0
	NoStopHere = 2
	NoStops    = 5
)

// An Op is a whole sequence.
type Op struct {
	Kind  Kind
	CSI   bool // it is in a form that no VT52 has
	N, M  int
	Modes []uint16 // DEC's private ones, or attributes; valid until the parser is fed again
}

// Moves reports whether the cursor or the text moves.
func (k Kind) Moves() bool { return k >= Right && k <= ReverseIndex }

// LeavesRow reports whether the operation can move the cursor to another row, which may already hold text.
func (k Kind) LeavesRow() bool { return k >= Up && k <= ReverseIndex }

var (
	escapeKinds = [128]Kind{
		'7': Save, '8': Restore, 'D': Index, 'E': NextLine, 'M': ReverseIndex, 'H': SetStop, 'c': Reset, '<': LeaveVT52,
		'Z': AskAttributes,
		'A': VT52, 'B': VT52, 'C': VT52, 'I': VT52, 'J': VT52, 'K': VT52, 'Y': VT52,
	}
	controlKinds = [128]Kind{
		'C': Right, 'a': Right, 'D': Left, 'j': Left, 'G': ToColumn, '`': ToColumn, 'I': TabForward, 'Z': TabBack,
		'@': InsertCells, 'P': DeleteCells,
		'A': Up, 'k': Up, 'B': Down, 'e': Down, 'E': DownToStart, 'F': UpToStart, 'd': ToRow, 'H': Address,
		'f': Address, 'u': Restore,
		'L': ShiftRows, 'M': ShiftRows, 'S': Scroll, 'T': Scroll, 'r': SetMargins,
		's': Save, 'b': Repeat, 'X': EraseCells, 'K': EraseInRow, 'J': EraseInScreen, 'm': Style, 'x': AskOther,
		'g': ClearStops, 'W': ChangeStops,
	}
	privateKinds = [128]Kind{'h': SetModes, 'l': ResetModes, 'n': AskOther, 'S': AskOther, 'u': AskOther, 'm': AskOther}
	// These mean something else for each first parameter.
	selectedKinds = map[[2]int]Kind{
		{'n', 5}: AskStatus, {'n', 6}: AskPosition, {'c', 0}: AskAttributes, {'i', 5}: StartPrinting,
		{'i', 4}: StopPrinting,
		{'h', 4}: StartInserting, {'l', 4}: StopInserting,
		{'t', 11}: AskOther, {'t', 13}: AskOther, {'t', 14}: AskOther, {'t', 15}: AskOther, {'t', 16}: AskOther,
		{'t', 18}: AskOther, {'t', 19}: AskOther, {'t', 20}: AskOther, {'t', 21}: AskOther,
	}
)

// Op returns the sequence that has just had its [Final] byte.
func (p *Parser) Op() Op {
	first := int(p.params[0])
	op := Op{CSI: p.csi, N: max(1, first), M: max(1, int(p.params[1]))}
	switch {
	case p.intermediate == '#' && p.last == '8':
		op.Kind = FillScreen
	case !p.csi && (p.intermediate == '(' || p.intermediate == ')'):
		op.Kind, op.N, op.M = Designate, int(p.intermediate-'('), 0
		if p.last == '0' {
			op.M = 1
		}
	case p.asksMore():
		op.Kind = AskOther
	case p.intermediate != 0:
	case !p.csi:
		op.Kind, op.N, op.M = escapeKinds[p.last], first, int(p.params[1])
	case p.private == 0:
		op.Kind = controlKinds[p.last]
		if op.Kind == Other {
			op.Kind = selectedKinds[[2]int{int(p.last), first}]
		}
		if op.Kind == Other && p.last == 'n' { // any other request for a status
			op.Kind = AskOther
		}
	case p.private == '?' && p.last == 'W' && first == 5:
		op.Kind = DefaultStops
	case p.private == '?':
		op.Kind = privateKinds[p.last]
	}
	switch op.Kind {
	case SetModes, ResetModes, Style:
		op.Modes = p.params[:min(p.current+1, maxParams)]
	case SetMargins:
		op.M = int(p.params[1])
	case EraseInRow, EraseInScreen, ChangeStops:
		op.N = first
	case ClearStops:
		op.N = [...]int{NoStopHere, -1, -1, NoStops, -1}[min(first, 4)]
	}
	return op
}

// asksMore is true of the requests for a mode, a report, a checksum, a version, and the second and third attributes.
func (p *Parser) asksMore() bool {
	switch {
	case !p.csi:
		return false
	case p.intermediate == 0 && p.private == 0:
		return false
	case p.intermediate == '$':
		return p.last == 'p' || p.last == 'w' || p.last == 'u'
	case p.private == '>' || p.private == '=':
		return p.last == 'c' || p.last == 'q'
	}
	// These ask for a checksum, the size of the display, the preferred character set, the mouse's place, and colours.
	return slices.Contains([]string{"*y", `"v`, "&u", "'|", "#|", "#R"}, string([]byte{p.intermediate, p.last}))
}

// Asks reports whether a terminal answers.
func (k Kind) Asks() bool { return k >= AskPosition }

// AppendAnswer appends what a VT100 says to a question, if anything.
func AppendAnswer(dst []byte, question Kind, row, column int) []byte {
	if question == AskPosition {
		return fmt.Appendf(dst, "\x1b[%d;%dR", row, column)
	}
	return append(dst, map[Kind]string{AskStatus: "\x1b[0n", AskAttributes: "\x1b[?1;2c"}[question]...)
}

// Reverses reports whether reverse video is turned on. Further on, a 7 may be the number of a colour.
func (op Op) Reverses() bool {
	return op.Kind == Style && slices.Contains(op.Modes, 7) && !slices.Contains(op.Modes, 38) &&
		!slices.Contains(op.Modes, 48)
}

// AppendRight appends the sequence for [Right].
func AppendRight(dst []byte, columns int) []byte {
	return append(strconv.AppendInt(append(dst, "\x1b["...), int64(columns), 10), 'C')
}

// AppendToColumn appends moves to a column that even a VT100 knows.
func AppendToColumn(dst []byte, column int) []byte {
	dst = append(dst, "\x1b[999D"...)
	if column > 1 {
		dst = AppendRight(dst, column-1)
	}
	return dst
}

// UpToPrinting returns src up to the first place where [StartPrinting] or [StopPrinting] may end.
func UpToPrinting(src []byte) []byte {
	for end := 0; ; {
		i := bytes.IndexByte(src[end:], 'i')
		end += i + 1
		if i < 0 {
			return src
		}
		if end == 1 || amongParams(src[end-2]) {
			return src[:end]
		}
		// That letter has ended any sequence that was open, so another can only end after the next ESC.
		next := bytes.IndexByte(src[end:], ascii.ESC)
		if next < 0 {
			return src
		}
		end += next
	}
}

// amongParams reports whether a byte can occur among a sequence's parameters. That includes control characters, which
// may occur anywhere in a sequence.
func amongParams(b byte) bool { return b >= '0' && b <= ';' || b < ' ' || b == ascii.DEL }

// ColourLength returns the length of the SGR or EL sequence that src starts with, or zero. Neither moves the head.
func ColourLength(src []byte) int {
	if len(src) < 3 || src[1] != '[' {
		return 0
	}
	end := 2
	// Nearly all colour sequences fit in one word, and handling them that way avoids an unpredictable branch.
	if len(src) > end+scan.WordSize {
		word := scan.LoadWord(src[end:])
		end += scan.FirstByte(scan.Below(word, '0') | ^scan.Below(word, ';'+1)&scan.TopBits)
	}
	for end < len(src) && src[end]-'0' <= ';'-'0' {
		end++
	}
	if end == len(src) || src[end] != 'm' && src[end] != 'K' {
		return 0
	}
	return end + 1
}

// ErasesText reports whether a sequence found by [ColourLength] can erase text when the cursor is at the end of its
// line.
func ErasesText(sequence []byte) bool {
	return len(sequence) > len("\x1b[K") && sequence[len(sequence)-1] == 'K'
}

// StringAsks reports whether a whole control string gets an answer: for a colour, the clipboard, a setting,
// a capability, or support for kitty's graphics.
func StringAsks(s []byte) bool {
	isCommand := bytes.HasPrefix(s, []byte("\x1b]")) && bytes.HasSuffix(bytes.TrimRight(s, "\a\x1b\\"), []byte(";?"))
	keys, _, _ := bytes.Cut(s, []byte{';'})
	asksForGraphics := bytes.HasPrefix(s, []byte("\x1b_G")) && bytes.Contains(keys, []byte("a=q"))
	return isCommand || asksForGraphics || bytes.HasPrefix(s, []byte("\x1bP$q")) ||
		bytes.HasPrefix(s, []byte("\x1bP+q"))
}
