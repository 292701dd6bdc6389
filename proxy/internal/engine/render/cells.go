package render

import (
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
)

// A cell is one column of a line. It is a rune, or one of the values below.
type cell int32

const (
	blank        cell = ' '
	continued    cell = -1               // the rest of a wide character or of a tab
	gap          cell = -2               // the end of a row that a wide character did not fit in
	firstRawByte cell = utf8.MaxRune + 1 // plus a byte that is no UTF-8
	firstCluster      = firstRawByte + 256
)

const (
	maxCells       = 4096
	maxClusterSize = 64
	// Moving or setting this many cells counts as one unit of work.
	cellsPerWork = 128
)

var blankCells = slices.Repeat([]cell{blank}, maxCells)

// A cellLine is one line of a screen, from column 0. It ends after the last cell that was written.
type cellLine struct {
	cells    []cell
	clusters []string // characters with their combining marks, for cells from firstCluster on
	// No cell before changedFrom has changed since that was last set.
	changedFrom int
	edited      bool // something was overwritten or erased, so spaces at the end are only what that left
	hasTabs     bool
	work        *uint64
}

func (l *cellLine) clear() {
	const keptWhenIdle = 512
	if cap(l.cells) > keptWhenIdle {
		l.cells = nil
	}
	*l = cellLine{cells: l.cells[:0], work: l.work}
}

func (l *cellLine) isNew() bool { return len(l.cells) == 0 && !l.edited }

func (l *cellLine) touch(from, to int) {
	l.changedFrom = min(l.changedFrom, from)
	*l.work += uint64(to-from) / cellsPerWork
}

// start returns where the character in a column begins.
func (l *cellLine) start(column int) int {
	from := column
	for column < len(l.cells) && l.cells[column] == continued {
		column--
	}
	*l.work += uint64(from-column) / scan.BytesPerWork
	return column
}

// split blanks a character that lies on both sides of the boundary before a column.
func (l *cellLine) split(column int) {
	from := l.start(column)
	if from == column {
		return
	}
	l.cells[from] = blank
	for i := from + 1; i < len(l.cells) && l.cells[i] == continued; i++ {
		l.cells[i] = blank
	}
	l.touch(from, column)
}

func (l *cellLine) extend(length int) {
	if missing := length - len(l.cells); missing > 0 {
		l.touch(len(l.cells), length)
		l.cells = append(l.cells, blankCells[:missing]...)
	}
}

// put writes a character count times. All of it must fit within maxCells.
func (l *cellLine) put(column int, c cell, width, count int) {
	end := column + width*count
	if column < len(l.cells) {
		l.split(column)
		l.split(end)
		l.edited = true
	}
	l.extend(end)
	for i := column; i < end; i += width {
		l.cells[i] = c
		for rest := 1; rest < width; rest++ {
			l.cells[i+rest] = continued
		}
	}
	l.changedFrom = min(l.changedFrom, column)
	l.hasTabs = l.hasTabs || c == ascii.HT
	*l.work += uint64(end-column) / scan.BytesPerWork
}

// combine adds a mark to the character in a column, and reports false if there is no room for it.
func (l *cellLine) combine(column int, mark []byte) bool {
	column = l.start(column)
	var buffer [maxClusterSize + utf8.UTFMax]byte
	cluster := append(l.appendText(buffer[:0], column, column+1), mark...)
	if len(cluster) > maxClusterSize || len(l.clusters) == maxCells {
		return false
	}
	l.cells[column] = firstCluster + cell(len(l.clusters))
	l.clusters = append(l.clusters, string(cluster))
	l.touch(column, column+1)
	return true
}

func (l *cellLine) erase(from, to int) {
	from = max(0, from)
	to = min(to, len(l.cells))
	if from >= to {
		return
	}
	l.split(from)
	l.split(to)
	if to == len(l.cells) {
		l.cells = l.cells[:from]
		to = from
	}
	copy(l.cells[from:to], blankCells)
	l.edited = true
	l.touch(from, to)
}

// shift inserts blanks at a column, or for a negative count deletes cells there. Cells from rowEnd on stay in place.
func (l *cellLine) shift(column, count, rowEnd int) {
	if column >= min(len(l.cells), rowEnd) {
		return
	}
	l.expandTabs()
	l.split(column)
	if count < 0 {
		hasMoreRows, end := len(l.cells) > rowEnd, min(column-count, len(l.cells), rowEnd)
		l.split(end)
		l.cells = slices.Delete(l.cells, column, end)
		if hasMoreRows {
			l.cells = slices.Insert(l.cells, rowEnd-(end-column), blankCells[:end-column]...)
		}
	} else if l.cells = slices.Insert(l.cells, column, blankCells[:count]...); len(l.cells) > rowEnd {
		l.split(rowEnd)
		l.cells = slices.Delete(l.cells, rowEnd, min(len(l.cells), rowEnd+count))
	}
	l.edited = true
	l.touch(column, len(l.cells))
}

// expandTabs comes before cells move, since a tab would then end at another stop.
func (l *cellLine) expandTabs() {
	if !l.hasTabs {
		return
	}
	l.hasTabs = false
	*l.work += uint64(len(l.cells)) / (cellsPerWork / 2)
	for i, c := range l.cells {
		if c == ascii.HT {
			l.split(i + 1)
			l.cells[i] = blank
		}
	}
}

// textEnd returns the line's length without its trailing blanks. It keeps at least keep cells, if the line has that
// many.
func (l *cellLine) textEnd(keep int) int {
	end := len(l.cells)
	for end > keep && l.cells[end-1] == blank {
		end--
	}
	*l.work += uint64(len(l.cells)-end) / (cellsPerWork / 2)
	return end
}

func (l *cellLine) appendText(dst []byte, from, to int) []byte {
	for _, c := range l.cells[from:to] {
		switch {
		case c == continued || c == gap:
		case c >= firstCluster:
			dst = append(dst, l.clusters[c-firstCluster]...)
		case c >= firstRawByte:
			dst = append(dst, byte(c-firstRawByte))
		default:
			dst = utf8.AppendRune(dst, rune(c))
		}
	}
	*l.work += uint64(to-from) / scan.BytesPerWork
	return dst
}
