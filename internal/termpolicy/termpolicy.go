// Package termpolicy writes a policy for a terminal from its terminfo entry.
package termpolicy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/xo/terminfo"

	"github.com/naoproxy/naoproxy/codec"
)

const (
	hardcopyBaud = 300
	screenBaud   = 9600
)

// delayPattern matches a delay in milliseconds, such as $<162> or $<2.5*/>.
var delayPattern = regexp.MustCompile(`\$<(\d*\.?\d+)[*/]*>`)

type writer struct {
	strings.Builder
	entry *terminfo.Terminfo
	baud  int
}

// Write writes the commented policy. A baud of zero is the usual speed for that kind of terminal.
func Write(out io.Writer, name string, baud int) error {
	entry, err := terminfo.Load(name)
	if errors.Is(err, terminfo.ErrFileNotFound) {
		return fmt.Errorf("there is no terminfo entry %q; on Debian, old terminals are in the package ncurses-term", name)
	}
	if err != nil {
		return fmt.Errorf("cannot read the terminfo entry %q: %w", name, err)
	}
	w := writer{entry: entry, baud: baud}
	hardcopy := entry.Has(terminfo.HardCopy)
	if baud == 0 {
		if w.baud = screenBaud; hardcopy {
			w.baud = hardcopyBaud
		}
	}
	fmt.Fprintf(&w, "# From the terminfo entry %q, for %d baud.\n", name, w.baud)
	fmt.Fprintf(&w, "description: %+q\n", fmt.Sprintf("%s at %d baud", entry.Names[len(entry.Names)-1], w.baud))
	w.WriteString("extends: default\nto_client:\n")
	w.sizes(hardcopy)
	w.controls(hardcopy)
	if hardcopy {
		w.key("escapes", "strip", "hc: on paper, escape sequences would print as litter")
		w.key("binary", "format", "hc: a printer needs its layout under BINARY too")
	}
	_, err = io.WriteString(out, w.String())
	return err
}

func (w *writer) key(key, value, why string) {
	fmt.Fprintf(w, "  %-30s # %s\n", key+": "+value, why)
}

func (w *writer) sizes(hardcopy bool) {
	switch columns := min(w.entry.Num(terminfo.Columns), math.MaxUint16); {
	case columns <= 0:
	case w.entry.Has(terminfo.AutoRightMargin) && !hardcopy:
		w.key("line_width", strconv.Itoa(columns), fmt.Sprintf("cols#%d; it wraps by itself (am), so keep would do too", columns))
	default:
		w.key("line_width", strconv.Itoa(columns), fmt.Sprintf("cols#%d", columns))
	}
	if lines := min(w.entry.Num(terminfo.Lines), math.MaxUint16); lines > 0 {
		w.key("page_size", strconv.Itoa(lines), fmt.Sprintf("lines#%d", lines))
	}
}

func (w *writer) controls(hardcopy bool) {
	w.pad("carriage_return", "cr", w.delay("\r", terminfo.CarriageReturn))
	w.pad("linefeed", "cud1, ind", max(w.delay("\n", terminfo.CursorDown), w.delay("\n", terminfo.ScrollForward)))
	switch delay := w.delay("\t", terminfo.Tab); {
	case delay < 0:
		w.key("horizontal_tab", "simulate", "no ht: it has no tab of its own")
	case !w.pad("horizontal_tab", "ht", delay):
		w.key("horizontal_tab", "keep", "ht: it has a tab of its own")
	}
	switch delay := w.delay("\f", terminfo.FormFeed); {
	case delay < 0 && !hardcopy && w.delay("\f", terminfo.ClearScreen) >= 0:
		w.key("formfeed", "keep", "clear: a form feed clears its screen")
	case delay < 0:
		w.key("formfeed", "simulate", "no ff: it has no form feed of its own")
	case !w.pad("formfeed", "ff", delay):
		w.key("formfeed", "keep", "ff: it has a form feed of its own")
	}
}

// delay returns the milliseconds that a capability needs, or -1 unless it is just that control character.
func (w *writer) delay(control string, capability int) (milliseconds float64) {
	text := string(w.entry.Strings[capability])
	if delayPattern.ReplaceAllString(text, "") != control {
		return -1
	}
	for _, match := range delayPattern.FindAllStringSubmatch(text, -1) {
		part, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only numbers
		milliseconds += part
	}
	return milliseconds
}

// pad writes the padding for a delay, and reports whether any is needed.
func (w *writer) pad(key, capability string, milliseconds float64) bool {
	if milliseconds <= 0 || w.baud < w.entry.Num(terminfo.PaddingBaudRate) {
		return false
	}
	bitsPerCharacter := 10.0
	if w.baud <= 110 {
		bitsPerCharacter = 11 // two stop bits
	}
	perSecond := float64(w.baud) / bitsPerCharacter
	nuls := int(math.Ceil(milliseconds * perSecond / 1000))
	why := fmt.Sprintf("%s: %g ms at %.4g characters a second", capability, milliseconds, perSecond)
	if nuls > codec.MaxCount {
		why += fmt.Sprintf(" is %d NULs, but %d is the limit", nuls, codec.MaxCount)
	}
	w.key(key, fmt.Sprintf("{pad: %d}", min(nuls, codec.MaxCount)), why)
	return true
}
