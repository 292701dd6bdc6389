package cmd

import (
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/naoproxy/naoproxy/internal/visible"
)

const terminalWidth, columnGap = 120, 2

// A table is rows of cells. The first row names the columns.
type table [][]string

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&fs.ModeCharDevice != 0
}

// only returns the columns with these names, in this order.
func (t table) only(names ...string) table {
	picked := make(table, len(t))
	for _, name := range names {
		column := slices.Index(t[0], name)
		for i, row := range t {
			picked[i] = append(picked[i], row[column])
		}
	}
	return picked
}

// print cuts the widest columns on a terminal, until a row fits.
func (t table) print(w io.Writer) error {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i := range row {
			row[i] = visible.Line(row[i])
			widths[i] = max(widths[i], runewidth.StringWidth(row[i]))
		}
	}
	if isTerminal(w) {
		total := columnGap * (len(widths) - 1)
		for _, width := range widths {
			total += width
		}
		for ; total > terminalWidth; total-- {
			widths[slices.Index(widths, slices.Max(widths))]--
		}
	}
	var text strings.Builder
	for _, row := range t {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(runewidth.FillRight(runewidth.Truncate(cell, widths[i], "..."), widths[i]+columnGap))
		}
		text.WriteString(strings.TrimRight(line.String(), " ") + "\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
