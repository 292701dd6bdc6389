package policy

import (
	"maps"
	"math"
	"strconv"
	"time"

	"github.com/naoproxy/naoproxy/codec"
)

const (
	maxRate      = 10_000_000
	maxLineDelay = time.Minute
)

// readOutput reads the keys of one direction, on top of those that it extends.
func (l *loader) readOutput(d *draft, n node, direction Direction) {
	n = n.Hinted([]string{"wrap"}, "is no key: line_width says where lines fold, and fold says how").
		Hinted([]string{"width"}, `is no key; did you mean "line_width"?`).
		Hinted([]string{"pause"}, "is a part of page_size, as in page_size: {lines: 24, pause: true}")
	given := n.Hinted([]string{"charset", "refuse_options", "window"},
		"belongs at the top of the policy, since it is for both directions").Collect(append(Keys(), "extends")...)
	if base := given["extends"]; base.IsGiven() {
		if name, ok := base.Text(); ok {
			inherited := maps.Clone(l.referredDraft(base, name).given[ToClient])
			delete(inherited, "charset")
			d.setKeys(direction, inherited)
			d.hostIsADevice = d.hostIsADevice || direction == ToHost
		}
	}
	delete(given, "extends")
	d.setKeys(direction, given)
}

func (d *draft) setKeys(direction Direction, given map[string]node) {
	out := &d.Outputs[direction]
	readers := outputFields(out)
	for key, value := range given {
		readers[key](value)
	}
	maps.Copy(d.given[direction], given)
	// A key that the policy sets itself must keep its meaning. Inherited rendering would override it, so that rendering
	// is turned off.
	named := func(key string) bool { _, ok := given[key]; return ok }
	inherited := out.RenderControls
	keepsSequences := out.Escapes == TrackEscapes || out.Escapes == PlainEscapes
	for key, keeps := range map[string]bool{
		"bare_lf": !out.RepairLF, "bare_cr": !out.RepairCR, "escapes": keepsSequences,
	} {
		if keeps && named(key) && !named("controls") && inherited {
			out.RenderControls = false
			delete(d.given[direction], "controls")
			d.Warnings = append(d.Warnings, fromFile(given[key].Problem(
				key+": this turns off the controls: render that is inherited; say controls: keep if that is meant, "+
					"or controls: render to have both")))
		}
	}
}

// Keys returns the keys that a direction of a policy takes, sorted.
func Keys() []string { return outputFields(&Output{}).Keys() }

func outputFields(out *Output) fields {
	readers := fields{
		"bare_lf":  func(n node) { out.RepairLF = n.Choice("keep", "crlf") == 1 },
		"bare_cr":  func(n node) { out.RepairCR = n.Choice("keep", "crlf") == 1 },
		"high_bit": func(n node) { out.StripHighBit = n.Choice("keep", "strip") == 1 },
		"escapes":  func(n node) { out.Escapes = Escapes(n.Choice(escapesWords...)) },
		"controls": func(n node) { out.RenderControls = n.Choice("keep", "render") == 1 },
		"encoding": func(n node) { out.EightBit = readEncoding(n) },
		"binary":   func(n node) { out.FormatBinary = n.Choice("suspend", "format") == 1 },
		"rate": func(n node) {
			out.Rate = 0
			if !n.IsEmpty() && n.Word() != "off" && n.Word() != "unset" {
				out.Rate = n.Count(maxRate)
			}
		},
		"settle_time": func(n node) {
			out.SettleTime = 0
			if !n.IsEmpty() {
				out.SettleTime = atMost(n, n.Duration(), MaxHold)
			}
		},
		"line_delay": func(n node) {
			out.LineDelay = 0
			if !n.IsEmpty() {
				out.LineDelay = atMost(n, n.DurationOrOff(), maxLineDelay)
			}
		},
		"print_jobs": func(n node) {
			choice := n.Choice("known", "unless_text", "none")
			out.JobsUnlessText, out.IgnoreJobs = choice == 1, choice == 2
		},
		"fold":             func(n node) { out.Fold = Fold(n.Choice(foldWords...)) },
		"fold_indent":      func(n node) { out.FoldIndent = readFoldIndent(n) },
		"refill":           func(n node) { out.Refill = readRefill(n) },
		"backspace":        func(n node) { out.ResolveBackspace = n.Choice("keep", "resolve") == 1 },
		"flow_control":     func(n node) { out.XonXoff = n.Word() != "off" && n.Choice("none", "xonxoff") == 1 },
		"carriage_control": func(n node) { out.ASA = n.Choice("none", "asa") == 1 },
		"pager":            func(n node) { out.Pager = readPager(n) },
		"queries":          func(n node) { out.AnswerQueries = answers(n) },
		"discard_on":       func(n node) { out.DiscardOn = readDiscardOn(n) },
		"map":              func(n node) { out.Map = readMap(n) },
		"case":             func(n node) { out.Case = Case(n.Choice(caseWords...)) },
		"line_end":         func(n node) { out.LineEnd = LineEnd(n.Choice(lineEndWords...)) },
		"fill":             func(n node) { out.FillDEL = n.Choice("nul", "del") == 1 },
	}
	for _, option := range codec.NAOOptions() {
		readers[Key(option)] = func(n node) { readSetting(n, option, out) }
	}
	return readers
}

func readRefill(n node) int {
	const narrowest, widest = 20, 250
	if n.IsEmpty() || n.IsOff() {
		return 0
	}
	return n.Between(narrowest, widest)
}

func readFoldIndent(n node) int {
	_, notNumber := strconv.Atoi(n.Word())
	switch {
	case n.IsEmpty() || n.IsOff() || n.Word() == "0":
		return 0
	case n.Word() == "auto":
		return AutoIndent
	case notNumber != nil:
		n.Fail("expected a number of spaces, auto or off, not " + n.Shown())
		return 0
	}
	return n.Count(math.MaxUint16)
}

func atMost(n node, value, limit time.Duration) time.Duration {
	if value > limit {
		n.Fail("the limit is " + limit.String() + ", not " + n.Shown())
	}
	return value
}
