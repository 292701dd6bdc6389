package printer

import (
	"cmp"
	"math"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

const defaultPage, usualLines = 66, 24

// controlOptions gives the option that governs each of HT, LF, VT, FF and CR.
var controlOptions = [...]codec.Option{codec.NAOHTD, codec.NAOLFD, codec.NAOVTD, codec.NAOFFD, codec.NAOCRD}

// An action is what the proxy does to a control character. The zero value sends it as it is.
type action struct {
	kind codec.ValueKind
	pad  uint8
}

// rules are the outcomes of negotiation in the form that formatting needs.
type rules struct {
	horizontal   tabs.Stops
	vertical     tabs.Stops
	width        int // in force, whoever handles it; zero is none
	foldAt       int // the width, if the proxy handles it
	margin       int // where the terminal wraps by itself; zero if unknown, or if a fold comes first
	page         int
	pauseAfter   int   // LFs between keys; zero never pauses
	screenLines  int32 // the window's, or else the page's
	laidOutLines int32 // the window's, or else those of a usual screen
	// This is a line end with its padding, for the fast paths. The size is zero if it does not fit in a word, or needs
	// the phases.
	newline     uint64
	newlineSize uint8

	actions    [len(controlOptions)]action          // by character, from HT
	byReceiver [len(controlOptions)]codec.ValueKind // what it has agreed to do to each, which moves its head
	// These apply to the CRs and LFs that the proxy adds, since the sender never sees those.
	addedLF, addedCR action
	// stopsGiven says that the policy or a negotiation gave the stops, so the host's do not count.
	stopsGiven         bool
	repairCR, repairLF bool
	keyboard           bool
}

// ends is what is known of the sender and the receiver.
type ends struct {
	columns, lines   uint16 // of the receiver's screen; zero is unknown
	keyboard         bool   // the sender is the client
	meansLF, meansCR bool   // the sender's bare ones are not to be repaired
}

func newRules(outcomes *policy.Outcomes, output *policy.Output, screen ends) rules {
	of := func(option codec.Option) policy.Outcome { return outcomes[option.NAOIndex()] }
	r := rules{
		horizontal: tabs.New(of(codec.NAOHTS).Value, tabs.DefaultWidth),
		vertical:   tabs.New(of(codec.NAOVTS).Value, 0),
		page:       defaultPage,
		stopsGiven: of(codec.NAOHTS).Value.IsSpecific(),
		repairCR:   (output.RepairCR || output.LineEnd != policy.KeepLineEnds) && !screen.meansCR,
		repairLF:   (output.RepairLF || output.LineEnd != policy.KeepLineEnds) && !screen.meansLF,
		keyboard:   screen.keyboard,
	}
	for i, option := range controlOptions {
		if outcome := of(option); ours(outcome) || output.RenderControls && undoneByRendering(outcome) {
			r.actions[i] = actionFor(outcome.Value)
		} else if outcome.Handler == policy.Receiver {
			r.byReceiver[i] = outcome.Value.Kind
		}
	}
	r.addedLF, r.addedCR = r.action(ascii.LF), r.action(ascii.CR)
	if outcome := of(codec.NAOLFD); outcome.Handler == policy.Sender {
		r.addedLF = actionFor(outcome.Value)
	}
	if outcome := of(codec.NAOCRD); outcome.Handler == policy.Sender {
		r.addedCR = actionFor(outcome.Value)
	}
	// Stops that the proxy handles would have no effect if nobody expanded the tab.
	for tab, list := range [...]codec.Option{0: codec.NAOHTS, ascii.VT - ascii.HT: codec.NAOVTS} {
		if list.IsNAO() && ours(of(list)) && !byEndpoint(of(controlOptions[tab])) &&
			r.actions[tab].kind == codec.Absent {
			r.actions[tab].kind = codec.Simulate
		}
	}
	if width := of(codec.NAOL); width.Value.Kind == codec.Size {
		r.width = int(width.Value.N)
		if ours(width) {
			r.foldAt = r.width
		}
	}
	if page := of(codec.NAOP); page.Value.Kind == codec.Size && page.Value.N > 0 {
		r.page = int(page.Value.N)
		if ours(page) && output.Pause {
			r.pauseAfter = max(1, r.page-1)
		}
	}
	if output.Escapes == policy.TrackEscapes && (r.foldAt == 0 || r.foldAt > int(screen.columns)) {
		r.margin = int(screen.columns)
	}
	r.screenLines = cmp.Or(int32(screen.lines), int32(r.page))
	r.laidOutLines = cmp.Or(int32(screen.lines), min(r.screenLines, usualLines))
	r.prepareNewline(output)
	return r
}

func (r *rules) prepareNewline(output *policy.Output) {
	size := 2 + int(r.action(ascii.CR).pad) + int(r.action(ascii.LF).pad)
	plain := func(control byte) bool {
		return r.action(control).kind == codec.Absent || r.action(control).kind == codec.Pad
	}
	omitsOne := output.LineEnd == policy.EndWithCR || output.LineEnd == policy.EndWithLF
	differs := r.addedCR != r.action(ascii.CR) || r.addedLF != r.action(ascii.LF)
	needsPhases := r.pauseAfter > 0 || output.LineDelay > 0 || output.FoldIndent != 0 && r.foldAt > 0
	if differs || size > scan.WordSize || !plain(ascii.CR) || !plain(ascii.LF) || omitsOne || needsPhases {
		return
	}
	var fill uint64
	if output.FillDEL {
		fill = ascii.DEL * scan.EachByte
	}
	r.newline, r.newlineSize = fill<<16|ascii.LF<<8|ascii.CR, uint8(size)
}

// ours reports whether the proxy handles an option and has been told how.
func ours(o policy.Outcome) bool { return o.Handler == policy.Proxy && o.Value.IsSpecific() }

// undoneByRendering reports whether rendering controls would undo the sender's work, since it drops NULs and rewrites
// line ends.
func undoneByRendering(o policy.Outcome) bool {
	return o.Handler == policy.Sender && (o.Value.Kind == codec.Pad || o.Value.Kind == codec.Discard)
}

func actionFor(value codec.Value) action {
	if !value.IsSpecific() {
		return action{}
	}
	return action{value.Kind, uint8(value.N)}
}

// actionOn returns what is done to a control character that is ready to be sent.
func (r *rules) actionOn(t task) action {
	switch {
	case t.added && t.b == ascii.LF:
		return r.addedLF
	case t.added && t.b == ascii.CR:
		return r.addedCR
	}
	return r.action(t.b)
}

func byEndpoint(o policy.Outcome) bool {
	return o.Handler == policy.Sender || o.Handler == policy.Receiver
}

func (r *rules) action(control byte) action { return r.actions[control-ascii.HT] }

// effect returns what becomes of a control character, whether the proxy or the receiver does that.
func (r *rules) effect(control byte) codec.ValueKind {
	return cmp.Or(r.action(control).kind, r.byReceiver[control-ascii.HT])
}

// lastColumn returns the last one that can be printed in without a fold or a wrap.
func (r *rules) lastColumn() int { return cmp.Or(r.margin, r.foldAt, math.MaxInt/2) }

func (r *rules) waits() bool {
	isWait := func(a action) bool { return a.kind == codec.Wait }
	return slices.ContainsFunc(r.actions[:], isWait) || isWait(r.addedLF) || isWait(r.addedCR)
}
