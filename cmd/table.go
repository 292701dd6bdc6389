package cmd

import (
	"io"
	"os"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/internal/visible"
)

const columnGap = 2

// A table is rows of cells. The first row names the columns.
type table [][]string

// terminalWidth returns zero unless w is a terminal.
func terminalWidth(w io.Writer) int {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
		return width
	}
	return wrap.Width
}

func isTerminal(w io.Writer) bool { return terminalWidth(w) > 0 }

// only returns the columns with these names, in this order. It leaves out those in which every row has a dash.
func (t table) only(names ...string) table {
	picked := make(table, len(t))
	for _, name := range names {
		column := slices.Index(t[0], name)
		if len(t) > 1 && !slices.ContainsFunc(t[1:], func(row []string) bool { return row[column] != "-" }) {
			continue
		}
		for i, row := range t {
			picked[i] = append(picked[i], row[column])
		}
	}
	return picked
}

// print fits the table to a terminal. The last column is never cut: a cell that does not fit goes on lines of its own.
func (t table) print(w io.Writer) error {
	last, limit := len(t[0])-1, terminalWidth(w)
	widths := make([]int, last)
	for _, row := range t {
		for i := range row {
			row[i] = visible.Line(row[i])
		}
		for i := range widths {
			widths[i] = max(widths[i], runewidth.StringWidth(row[i]))
		}
	}
	used := columnGap * last
	for _, width := range widths {
		used += width
	}
	for ; limit > 0 && used+len(t[0][last]) > limit && slices.Max(widths) > len("x..."); used-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	var text strings.Builder
	for _, row := range t {
		cells := make([]string, last)
		for i, width := range widths {
			cells[i] = runewidth.FillRight(runewidth.Truncate(row[i], width, "..."), width+columnGap)
		}
		line := strings.Join(cells, "")
		if limit == 0 || used+runewidth.StringWidth(row[last]) <= limit {
			text.WriteString(line + row[last] + "\n")
		} else {
			text.WriteString(strings.TrimRight(line, " ") + "\n" + wrap.Text("    ", "    ", row[last], limit))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}
