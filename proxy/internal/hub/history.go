package hub

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// A history is recent output, without what must not happen twice. Its text is only ever
// added to or replaced, so a client can keep a part of it without a copy.
type history struct {
	text            []byte // it starts outside any sequence or character
	startsAlternate bool
	alternate       bool // the screen now
	hasSwitched     bool
}

func (h *history) follow(op ecma48.Op) {
	if on, switches := op.SwitchesScreen(); switches {
		h.alternate = on
		h.hasSwitched = true
	}
}

// add lets the text grow to half more than its limit, so that it is not copied each time.
func (h *history) add(text []byte, limit int) {
	if limit == 0 {
		h.text = nil
		h.startsAlternate = h.alternate
		return
	}
	h.text = append(h.text, text...)
	if len(h.text) > limit+limit/2 {
		start := h.start(limit + limit/8)
		h.startsAlternate = h.alternateAt(start)
		h.text = append(make([]byte, 0, min(2*limit, limit+limit/2+maxSegment)), h.text[start:]...)
	}
}

// takeBack removes bytes that have turned out to start a file transfer.
func (h *history) takeBack(leadIn []byte) {
	if rest, found := bytes.CutSuffix(h.text, leadIn); found {
		h.text = slices.Clip(rest)
	}
}

// last returns at most about so much, for a new client.
func (h *history) last(most int) []byte {
	if most == 0 {
		return nil
	}
	start := h.start(most)
	if h.alternateAt(start) {
		return append([]byte(ecma48.SwitchScreen(true)), h.text[start:]...)
	}
	return slices.Clip(h.text[start:])
}

// start returns the first good place from which no more than so much is left.
func (h *history) start(most int) int {
	at := len(h.text) - most
	if at <= 0 {
		return 0
	}
	// A line's start is worth up to half of the text. The last line is worth more, since it is the prompt.
	if i := bytes.IndexByte(h.text[at-1:], ascii.LF); i >= 0 && (i <= most/2 || most-i <= maxSequence) {
		return at + i
	}
	// In an East Asian set, only a byte below @ is sure to end a character.
	const nearby = 64
	if i := slices.IndexFunc(h.text[at-1:min(len(h.text), at+nearby)], func(b byte) bool { return b < '@' }); i >= 0 {
		at += i
	}
	var parser ecma48.Parser
	from := max(0, at-maxSequence)
	from += max(0, bytes.IndexByte(h.text[from:at], ascii.ESC))
	for ; from < len(h.text) && (from < at || !parser.Idle() || !utf8.RuneStart(h.text[from]) && from < at+nearby); from++ {
		parser.Feed(h.text[from])
	}
	return from
}

func (h *history) alternateAt(end int) bool {
	if !h.hasSwitched {
		return false
	}
	before := history{alternate: h.startsAlternate}
	var parser ecma48.Parser
	for _, b := range h.text[:end] {
		if parser.Feed(b) == ecma48.Final {
			before.follow(parser.Op())
		}
	}
	return before.alternate
}
