package policy

import (
	"fmt"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// A review finds the legal settings of one direction that cancel out.
type review struct {
	*Output
	policy *Policy
	given  map[string]node
	found  []yamlfile.Problem
}

func (d *draft) warnings() []Problem {
	var found []yamlfile.Problem
	for direction := range d.Outputs {
		r := review{Output: &d.Outputs[direction], policy: &d.Policy, given: d.given[direction]}
		r.checkModes()
		r.checkStops(codec.NAOHTS, codec.NAOHTD, codec.NAOL)
		r.checkStops(codec.NAOVTS, codec.NAOVTD, codec.NAOP)
		r.checkLineEnds()
		r.checkText()
		r.checkRendering()
		r.checkConversion(&d.Outputs[1-direction])
		if Direction(direction) == ToClient {
			r.checkKeys(&d.Outputs[ToHost])
		} else {
			r.checkRenderedKeys(d.hostIsADevice)
		}
		found = append(found, r.found...)
	}
	if d.LimitWindow && d.Refuses(codec.NAWS) && d.window.IsGiven() {
		found = append(found, d.window.Problem("window: limit has no effect, since refuse_options holds naws"))
	}
	return tidy(found)
}

func (r *review) warnIf(cancelled bool, key, message string) {
	if at, ok := r.given[key]; ok && cancelled {
		r.found = append(r.found, at.Problem(key+": "+message))
	}
}

func (r *review) value(option codec.Option) codec.Value {
	return r.Outcomes()[option.NAOIndex()].Value
}

func (r *review) checkModes() {
	for i, option := range codec.NAOOptions() {
		s, key := r.Options[i], Key(option)
		offers := s.Offer[Client] || s.Offer[Host]
		r.warnIf(s.Mode == Pass && (s.Value.IsSpecific() || s.Auto), key, "the value has no effect in mode pass")
		r.warnIf(offers && (s.Mode == Pass || s.Mode == Refuse), key, "offer has no effect in mode "+s.Mode.String())
		r.warnIf(s.Auto && r.policy.Refuses(codec.NAWS), key, "auto has no effect, since refuse_options holds naws")
		r.warnIf(s.Mode != Refuse && r.policy.Refuses(option), key, "never negotiated, since refuse_options holds it")
	}
	page := r.Setting(codec.NAOP)
	unsized := page.Mode == Pass || page.Value.Kind != codec.Size && !page.Auto
	r.warnIf(r.Pause && unsized, "page_size", "pause has no effect until a number of lines is in force")
	r.warnIf(!r.Pause && r.PausePrompt != "", "page_size", "prompt has no effect without pause: true")
}

func (r *review) checkStops(list, tab, size codec.Option) {
	stops, action, limit := r.value(list), r.value(tab), r.value(size)
	ignored := slices.Contains([]codec.ValueKind{codec.Space, codec.Newline, codec.Discard}, action.Kind)
	r.warnIf(stops.IsSpecific() && ignored, Key(list),
		fmt.Sprintf("the stops have no effect with %s: %s", Key(tab), action))
	if stops.Kind == codec.Stops && limit.Kind == codec.Size {
		last := stops.List[len(stops.List)-1]
		r.warnIf(uint16(last) > limit.N, Key(list), fmt.Sprintf("stop %d is beyond %s: %d", last, Key(size), limit.N))
	}
}

func (r *review) checkLineEnds() {
	linefeed := r.value(codec.NAOLFD).Kind
	dropsCR, dropsLF := r.value(codec.NAOCRD).Kind == codec.Discard, linefeed == codec.Discard
	r.warnIf(linefeed == codec.Simulate && r.RepairLF, "linefeed",
		"simulate never sees a bare LF of the sender's, since bare_lf: crlf repairs it first")
	r.warnIf(linefeed == codec.Simulate && dropsCR, "linefeed",
		"simulate needs the CR that carriage_return: discard drops")
	r.warnIf(dropsCR && dropsLF, "linefeed", "with carriage_return: discard as well, no line ever ends")
	r.warnIf(dropsCR && r.RepairLF, "carriage_return", "discard drops the CR that bare_lf: crlf adds")
	r.warnIf(dropsLF && r.RepairCR, "linefeed", "discard drops the LF that bare_cr: crlf adds")
	r.warnIf(dropsCR && (r.LineEnd == EndWithCR || r.LineEnd == EndWithCRLF) ||
		dropsLF && (r.LineEnd == EndWithLF || r.LineEnd == EndWithCRLF),
		"line_end", "discard drops what it adds")
	r.warnIf(linefeed == codec.Simulate && (r.LineEnd != KeepLineEnds || r.RenderControls), "linefeed",
		"simulate never sees a bare LF of the sender's, since line_end or controls: render repairs it first")
	for _, option := range []codec.Option{codec.NAOVTD, codec.NAOFFD} {
		r.warnIf(dropsLF && r.value(option).Kind == codec.Simulate, "linefeed",
			fmt.Sprintf("discard drops the LFs that %s: simulate adds", Key(option)))
	}
}

func (r *review) checkText() {
	r.warnIf(r.Fold != FoldCharacters && r.Setting(codec.NAOL).Mode == Pass, "fold", "has no effect without line_width")
	r.warnIf(r.FoldIndent != 0 && r.Setting(codec.NAOL).Mode == Pass, "fold_indent", "has no effect without line_width")
	r.warnIf(r.FoldIndent != 0 && r.Fold == Truncate, "fold_indent",
		"has no effect, since fold: truncate continues no line")
	width := r.Setting(codec.NAOL)
	r.warnIf(r.Refill > 0 && r.Fold != FoldWords, "refill", "has no effect without fold: words")
	r.warnIf(r.Refill > 0 && !width.Auto && width.Value.Kind == codec.Size && int(width.Value.N) >= r.Refill, "refill",
		"has no effect, since line_width is no smaller")
	r.warnIf(r.ASA && (r.RepairCR || r.LineEnd != KeepLineEnds || r.RenderControls), "carriage_control",
		"+ cannot overprint under bare_cr: crlf, line_end or controls: render")
	r.warnIf(r.StripHighBit, "encoding", "has no effect, since high_bit: strip leaves only ASCII")
	r.warnIf(r.FormatBinary && r.policy.Refuses(codec.Binary), "binary",
		"format has no effect, since refuse_options holds binary")
}

func (r *review) checkRendering() {
	const needsRendering = "has no effect without escapes: render or controls: render"
	r.warnIf(r.Pager != nil && !r.Renders(), "pager", needsRendering)
	r.warnIf(r.AnswerQueries && r.Escapes != RenderEscapes, "queries", "has no effect without escapes: render")
	r.warnIf(r.SettleTime > 0 && !r.Renders() && r.Fold != FoldWords &&
		!r.ResolveBackspace, "settle_time", needsRendering+", or fold: words")
	r.warnIf(r.RenderControls && r.Escapes == TrackEscapes, "controls",
		"a line that holds an escape sequence passes as it is; set escapes: render")
	// An end may still ask for padding, of any option that the proxy owns.
	ownsPadding := false
	for i, option := range codec.NAOOptions() {
		ownsPadding = ownsPadding || option.Allows(codec.Pad) && r.Options[i].Mode != Pass
	}
	r.warnIf(r.FillDEL && !ownsPadding, "fill", "has no effect, since nothing is padded")
}

func (r *review) checkConversion(opposite *Output) {
	converts := r.Decode != r.Encode
	r.warnIf(r.Decode != "" && !converts, "charset", "has no effect, since both sides have the same one")
	r.warnIf(converts && r.StripHighBit && r.Decode != "ascii", "high_bit",
		"strip leaves only ASCII for charset to convert")
	r.warnIf(converts && r.EightBit, "encoding", "has no effect, since charset says what the characters are")
	r.warnIf(converts && opposite.FormatBinary && !r.FormatBinary, "charset",
		"under BINARY only one direction is converted; set binary: format for both")
	if r.Map != nil {
		_, mapsEscape := r.Map.To['\x1b']
		r.warnIf(mapsEscape && r.Escapes != PlainEscapes, "map",
			"ESC starts a sequence, so it is mapped only under escapes: plain")
	}
}

// checkKeys warns of a bare --set map.DEL=BS, which changes to_client although the user probably means the keyboard.
func (r *review) checkKeys(toHost *Output) {
	r.warnIf(r.Map.hasEraseKey() && !toHost.Map.hasEraseKey(), "map",
		"this changes DEL or BS in the host's output; for the key that is typed, put map under to_host")
}

// checkRenderedKeys warns of rendering toward a host that is not known to be a printer.
func (r *review) checkRenderedKeys(hostIsADevice bool) {
	const notForKeys = "rendering toward the host is not for keys: a line that is corrected is sent twice, " +
		"so the host runs the typo too"
	r.warnIf(r.RenderControls && !r.JobsUnlessText, "controls", notForKeys)
	r.warnIf(r.Escapes == RenderEscapes && !r.RenderControls && !r.JobsUnlessText &&
		!hostIsADevice, "escapes", notForKeys)
}

func (m *CharMap) hasEraseKey() bool {
	if m == nil {
		return false
	}
	_, del := m.To[ascii.DEL]
	_, bs := m.To[ascii.BS]
	return del || bs
}
