// Package termpolicy writes a policy for a terminal from its terminfo entry.
package termpolicy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xo/terminfo"

	"github.com/naoproxy/naoproxy/codec"
)

const (
	hardcopyBaud = 300
	screenBaud   = 9600
)

// delayPattern matches a delay in milliseconds, such as $<162> or $<2.5*/>. A slash makes it mandatory.
var delayPattern = regexp.MustCompile(`\$<(\d*\.?\d+)([*/]*)>`)

type writer struct {
	strings.Builder
	entry    *terminfo.Terminfo
	baud     int
	hardcopy bool
	cursor   cursorCodes
	delays   bool // the entry has one for a character that could be padded
}

// Write writes the commented policy. A baud of zero is the usual speed for that kind of terminal.
func Write(out io.Writer, name string, baud int) error {
	entry, err := terminfo.Load(name)
	if errors.Is(err, terminfo.ErrFileNotFound) {
		return fmt.Errorf("there is no terminfo entry %q; on Debian, old terminals are in the package ncurses-term",
			name)
	}
	if err != nil {
		return fmt.Errorf("cannot read the terminfo entry %q: %w", name, err)
	}
	w := writer{
		entry: entry, baud: cmp.Or(baud, screenBaud), hardcopy: entry.Has(terminfo.HardCopy),
		cursor: readCursorCodes(entry),
	}
	if w.hardcopy {
		// A hardcopy terminal needs no care for cursor codes, since its policy removes escape sequences.
		w.baud = cmp.Or(baud, hardcopyBaud)
		w.cursor = cursorCodes{followed: true}
	}
	fmt.Fprintf(&w, "# From the terminfo entry %q, for %d baud.\n", name, w.baud)
	fmt.Fprintf(&w, "description: %+q\n", fmt.Sprintf("%s at %d baud", entry.Names[len(entry.Names)-1], w.baud))
	w.WriteString("extends: default\nto_client:\n")
	w.sizes()
	w.lineEnds()
	w.tabs()
	w.formfeed()
	w.backspace()
	switch {
	case w.hardcopy:
		w.key("escapes", "render", "hc: on paper, escape sequences would print as litter")
	case !w.cursor.followed:
		w.key("escapes", "plain", "its cursor codes are not ECMA-48, so the proxy cannot follow them")
	}
	if !w.hardcopy {
		w.key("print_jobs", "none", "it is a screen, whose codes could be taken for a printer's")
	}
	w.key("binary", "format", "it needs the same from a host that sends text under BINARY")
	switch {
	case !w.delays:
		w.WriteString("# The entry has no delays. If the start of a line is lost, add carriage_return: {pad: 2}, " +
			"or more.\n")
	case entry.Has(terminfo.XonXoff):
		w.WriteString("# xon: it has flow control, so only mandatory delays are padded.\n")
	}
	_, err = io.WriteString(out, w.String())
	return err
}

func (w *writer) key(key, value, why string) {
	fmt.Fprintf(w, "  %-30s # %s\n", key+": "+value, why)
}

func (w *writer) sizes() {
	switch columns := min(w.entry.Num(terminfo.Columns), math.MaxUint16); {
	case columns <= 0:
	case w.entry.Has(terminfo.AutoRightMargin):
		w.key("line_width", "keep", fmt.Sprintf("am: it wraps by itself, after %d columns", columns))
	case !w.cursor.followed:
		w.key("line_width", "keep", "a fold could fall inside one of its cursor codes")
	default:
		w.key("line_width", strconv.Itoa(columns), fmt.Sprintf("cols#%d", columns))
	}
	if lines := min(w.entry.Num(terminfo.Lines), math.MaxUint16); lines > 0 {
		w.key("page_size", strconv.Itoa(lines), fmt.Sprintf("lines#%d", lines))
	}
}

const isCursorCode = "it is a cursor code, or part of one"

func (w *writer) lineEnds() {
	w.pad("carriage_return", "cr", w.delay("\r", terminfo.CarriageReturn))
	w.pad("linefeed", "cud1, ind", max(w.delay("\n", terminfo.CursorDown), w.delay("\n", terminfo.ScrollForward)))
	if !w.cursor.followed && w.cursor.uses("\n") {
		w.key("bare_lf", "keep", isCursorCode)
	}
}

func (w *writer) tabs() {
	delay, width := w.delay("\t", terminfo.Tab), w.entry.Num(terminfo.InitTabs)
	// Setting stops turns on tab simulation, which works only if the proxy can track the cursor's column.
	setsStops := width > 0 && width != 8 && width <= codec.MaxCount &&
		(w.cursor.followed || delay < 0 && !w.cursor.uses("\t"))
	if setsStops {
		w.key("horizontal_stops", fmt.Sprintf("{every: %d}", width), fmt.Sprintf("it#%d", width))
	}
	switch {
	case w.cursor.uses("\t"):
		w.key("horizontal_tab", "keep", isCursorCode)
	case delay < 0:
		w.key("horizontal_tab", "simulate", "no ht: it has no tab of its own")
	case w.needsPadding(delay):
		w.pad("horizontal_tab", "ht", delay)
	case !setsStops:
		w.key("horizontal_tab", "keep", "ht: it has a tab of its own")
	}
	switch {
	case w.cursor.uses("\v"):
		w.key("vertical_tab", "keep", isCursorCode)
	case !w.cursor.followed:
		w.key("vertical_tab", "keep", "on such a screen it often means up, whatever the entry says")
	}
}

func (w *writer) formfeed() {
	switch delay := w.delay("\f", terminfo.FormFeed); {
	case w.cursor.uses("\f"):
		w.key("formfeed", "keep", isCursorCode)
	case delay < 0:
		w.key("formfeed", "simulate", "no ff: it has no form feed of its own")
	case w.needsPadding(delay):
		w.pad("formfeed", "ff", delay)
	default:
		w.key("formfeed", "keep", "ff: it has a form feed of its own")
	}
}

func (w *writer) backspace() {
	movesLeft := slices.ContainsFunc([]int{
		terminfo.CursorLeft, terminfo.ParmLeftCursor, terminfo.CursorAddress, terminfo.BackspaceIfNotBs,
	}, func(capability int) bool { return len(w.entry.Strings[capability]) > 0 })
	if !movesLeft && !w.entry.Has(terminfo.BackspacesWithBs) && w.cursor.followed {
		w.key("backspace", "resolve", "no cub1: it cannot move back")
	}
}

// delay returns the milliseconds of padding that a capability needs. It returns -1 if the capability is anything other
// than that one control character.
func (w *writer) delay(control string, capability int) (milliseconds float64) {
	text := string(w.entry.Strings[capability])
	if delayPattern.ReplaceAllString(text, "") != control {
		return -1
	}
	for _, match := range delayPattern.FindAllStringSubmatch(text, -1) {
		w.delays = true
		if needed := !w.entry.Has(terminfo.XonXoff) || strings.Contains(match[2], "/"); needed &&
			!w.cursor.encloses(control) {
			part, _ := strconv.ParseFloat(match[1], 64) // the pattern admits only numbers
			milliseconds += part
		}
	}
	return milliseconds
}

func (w *writer) needsPadding(milliseconds float64) bool {
	return milliseconds > 0 && w.baud >= w.entry.Num(terminfo.PaddingBaudRate)
}

// pad writes the padding for a delay, if any is needed.
func (w *writer) pad(key, capability string, milliseconds float64) {
	if !w.needsPadding(milliseconds) {
		return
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
}
