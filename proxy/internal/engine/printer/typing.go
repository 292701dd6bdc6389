package printer

import (
	"strings"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// promptSilence is how long a sender must have been silent in the middle of a line to be waiting at a
// prompt. A person answers no sooner, and output that flows has no such gaps above 110 baud.
const promptSilence = 100 * time.Millisecond

// editingKeys are those with which line editors move, erase, recall and complete: ESC, Tab, Backspace,
// Delete, and Ctrl with one of A B E F K L N P R T U W Y _.
const editingKeys = "\x1b\t\b\x7f\x01\x02\x05\x06\x0b\x0c\x0e\x10\x12\x14\x15\x17\x19\x1f"

// A typing is the evidence from keys that the present line is being typed. A line editor counts on the
// terminal to wrap by characters, and to keep every blank.
type typing struct {
	awaited byte // the key whose echo would show typing; zero is none
	state   TypingState
	assumed bool // the next output is an echo, whatever it is
	echoed  bool // an echo has been seen since that was last asked
}

// A TypingState says for how long the present line counts as typed.
type TypingState uint8

const (
	notTyping  TypingState = iota
	untilLF                // the sender has echoed a key
	untilEnter             // an editor may draw several lines, as for a list of completions
)

// hearKeys takes keys that the sender may echo.
func (t *typing) hearKeys(keys []byte) {
	keys = keys[ecma48.ReportSize(keys, true):]
	for i, key := range keys {
		switch {
		case strings.IndexByte(editingKeys, key) >= 0:
			t.state = untilEnter
		case key < ' ':
			t.state = min(t.state, untilLF)
		case i == 0 && t.awaited == 0:
			t.awaited = key
		}
	}
}

// hearOutput takes the first byte that the sender sends next. Some hosts echo in capitals.
func (t *typing) hearOutput(first byte) {
	const lowerCase = 'a' - 'A'
	if t.assumed || t.awaited != 0 && t.awaited|lowerCase == first|lowerCase {
		t.state, t.echoed = max(t.state, untilLF), true
	}
	t.awaited, t.assumed = 0, false
}

func (t *typing) hearLF() {
	if t.state == untilLF {
		t.state = notTyping
	}
}

// isTyped reports whether the present line is being typed or edited.
func (p *Printer) isTyped() bool {
	return p.Typing() != notTyping || p.head.terminal.BracketsPastes()
}

// foldsAsTerminal reports whether a line must fold just as the terminal itself would wrap it.
func (p *Printer) foldsAsTerminal() bool { return p.isTyped() || p.head.drawing.laidOut > 0 }

// EchoedBySender takes keys of the receiver's, which came while the sender echoes and nothing was pending.
func (p *Printer) EchoedBySender(keys []byte) {
	if p.output.Fold != policy.FoldCharacters || p.output.FoldIndent != 0 {
		p.hearKeys(keys)
	}
}

// Typing returns what the keys have shown so far.
func (t *typing) Typing() TypingState { return t.state }

// SetTyping stands in for keys that a trace hides.
func (t *typing) SetTyping(state TypingState) { t.state = state }

// TakeEcho reports whether the sender has echoed a key since the last call.
func (t *typing) TakeEcho() (echoed bool) {
	echoed, t.echoed = t.echoed, false
	return echoed
}

// AssumeEcho makes the next output count as the echo of a key that a trace hides.
func (t *typing) AssumeEcho() { t.assumed = true }

// IsAtPrompt reports whether the sender has stopped in the middle of a line, as it does to wait for an answer.
func (p *Printer) IsAtPrompt(now time.Duration) bool {
	_, holdsWord := p.Folder().Holds()
	return p.head.column > 1 && now-p.lastInput >= promptSilence && p.parser.Idle() && p.char.length == 0 &&
		!holdsWord && !p.passesScreen()
}

// NewLineByReceiver moves the head to the next line, where the receiver's own echo of Enter has put its cursor.
func (p *Printer) NewLineByReceiver() {
	p.head.follow(ascii.CR, &p.rules)
	p.head.follow(ascii.LF, &p.rules)
	p.indent = indentation{}
	p.ahead.forget()
}
