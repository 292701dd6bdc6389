// Package wrap fits what the commands print to a terminal.
package wrap

import (
	"strings"

	"github.com/mattn/go-runewidth"
)

// Width is that of the terminal that the commands are made for.
const Width = 80

// Text returns start and then text, folded at blanks into whole lines. Each further line starts with indent.
// A word that is too long for any line is left whole, so that a path or a fingerprint can be copied.
func Text(start, indent, text string, width int) string {
	var lines strings.Builder
	line, hasWord := start, false
	for word := range strings.SplitSeq(text, " ") {
		switch {
		case !hasWord:
			line += word
		case runewidth.StringWidth(line+" "+word) <= width:
			line += " " + word
		default:
			lines.WriteString(strings.TrimRight(line, " ") + "\n")
			line = indent + word
		}
		hasWord = line != indent || word != ""
	}
	return lines.String() + strings.TrimRight(line, " ") + "\n"
}

// Paragraph folds text to [Width], with no indent.
func Paragraph(text string) string { return Text("", "", text, Width) }

// Row folds a value to [Width], in the column that follows its label.
func Row(label, value string) string {
	return Text(label, strings.Repeat(" ", runewidth.StringWidth(label)), value, Width)
}

// Command returns an indented shell command that fits [Width]. It breaks the line only between two of its parts.
func Command(parts ...string) string {
	const continued = " \\\n"
	text, line := "", " "
	for _, part := range parts {
		if len(line+" "+part+continued)-1 > Width {
			text, line = text+line+continued, "   "
		}
		line += " " + part
	}
	return text + line + "\n"
}
