package ecma48

import (
	"slices"
	"strconv"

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
	SetMargins
	Index // a VT52's cursor left
	NextLine
	ReverseIndex
	// These do neither.
	Save
	Repeat
	EraseCells
	Erase       // N is 0 from the cursor, 1 up to it, or 2 for all; of the row or of the screen
	SetStop     // a VT52's home
	ClearStops  // N is as for ChangeStops
	ChangeStops // N is one of the StopHere group, or means nothing
	DefaultStops
	SetModes
	ResetModes
	Reset
	FillScreen
	VT52 // a code that only a VT52 has; for an address that was taken, N and M are set
	LeaveVT52
)

// What ChangeStops does.
const StopHere, NoStopHere, NoStops = 0, 2, 5

// An Op is a whole sequence.
type Op struct {
	Kind  Kind
	CSI   bool // it is in a form that no VT52 has
	N, M  int
	Modes []uint16 // DEC's private ones; valid until the parser is fed again
}

// Moves reports whether the cursor or the text moves.
func (k Kind) Moves() bool { return k >= Right && k <= ReverseIndex }

// LeavesRow reports whether the cursor may then be beside other text.
func (k Kind) LeavesRow() bool { return k >= Up && k <= ReverseIndex }

var (
	escapeKinds = [128]Kind{
		'7': Save, '8': Restore, 'D': Index, 'E': NextLine, 'M': ReverseIndex, 'H': SetStop, 'c': Reset, '<': LeaveVT52,
		'A': VT52, 'B': VT52, 'C': VT52, 'I': VT52, 'J': VT52, 'K': VT52, 'Y': VT52,
	}
	controlKinds = [128]Kind{
		'C': Right, 'a': Right, 'D': Left, 'j': Left, 'G': ToColumn, '`': ToColumn, 'I': TabForward, 'Z': TabBack, '@': InsertCells, 'P': DeleteCells,
		'A': Up, 'k': Up, 'B': Down, 'e': Down, 'E': DownToStart, 'F': UpToStart, 'd': ToRow, 'H': Address, 'f': Address, 'u': Restore,
		'L': ShiftRows, 'M': ShiftRows, 'S': Scroll, 'T': Scroll, 'r': SetMargins,
		's': Save, 'b': Repeat, 'X': EraseCells, 'K': Erase, 'J': Erase, 'g': ClearStops, 'W': ChangeStops,
	}
	privateKinds = [128]Kind{'h': SetModes, 'l': ResetModes}
)

// Op returns the sequence that has just had its [Final] byte.
func (p *Parser) Op() Op {
	first := int(p.params[0])
	op := Op{CSI: p.csi, N: max(1, first), M: max(1, int(p.params[1]))}
	switch {
	case p.intermediate == '#' && p.last == '8':
		op.Kind = FillScreen
	case p.intermediate != 0:
	case !p.csi:
		op.Kind, op.N, op.M = escapeKinds[p.last], first, int(p.params[1])
	case p.private == 0:
		op.Kind = controlKinds[p.last]
	case p.private == '?' && p.last == 'W' && first == 5:
		op.Kind = DefaultStops
	case p.private == '?':
		op.Kind, op.Modes = privateKinds[p.last], p.params[:min(p.current+1, maxParams)]
	}
	switch op.Kind {
	case Erase, ChangeStops:
		op.N = first
	case ClearStops:
		op.N = [...]int{NoStopHere, -1, -1, NoStops, -1}[min(first, 4)]
	}
	return op
}

// SwitchesScreen reports whether the alternate screen is turned on or off.
func (op Op) SwitchesScreen() (on, switches bool) {
	isScreen := func(mode uint16) bool { return mode == 47 || mode == 1047 || mode == 1049 }
	return op.Kind == SetModes, op.Kind == Reset || op.Kind != Other && slices.ContainsFunc(op.Modes, isScreen)
}

// AppendRight appends the sequence for [Right].
func AppendRight(dst []byte, columns int) []byte {
	return append(strconv.AppendInt(append(dst, "\x1b["...), int64(columns), 10), 'C')
}

// ColourLength returns the length of the SGR or EL sequence that src starts with, or zero. Neither moves the head.
func ColourLength(src []byte) int {
	if len(src) < 3 || src[1] != '[' {
		return 0
	}
	end := 2
	// Nearly all fit in one word, which spares a branch that could not be foreseen.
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

// ErasesText reports whether a sequence that [ColourLength] has found can change a line at whose end it stands.
func ErasesText(sequence []byte) bool {
	return len(sequence) > len("\x1b[K") && sequence[len(sequence)-1] == 'K'
}
