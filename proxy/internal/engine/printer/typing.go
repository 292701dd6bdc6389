package printer

import (
	"cmp"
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

// hearKeys notes whether keys start or end the editing of a line. They can start it only if mayBeEchoed, which says
// that the sender echoes, and that they were typed on the present line.
func (t *typing) hearKeys(keys []byte, mayBeEchoed bool) {
	for isFirst := true; len(keys) > 0; {
		next := ecma48.NextInput(keys, true)
		if keys = keys[cmp.Or(next.Size, len(keys)):]; next.IsReport {
			continue
		}
		key := next.Key
		switch isEditing := strings.IndexByte(editingKeys, key) >= 0; {
		case isEditing && mayBeEchoed:
			t.state = untilEnter
		case key < ' ' && !isEditing:
			t.state = min(t.state, untilLF)
		case isFirst && t.awaited == 0 && mayBeEchoed:
			t.awaited = key
		}
		isFirst = false
	}
}

// hearOutput marks the line as typed if the first byte of new output echoes the last key, in either case.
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

// HearKeys looks at the receiver's keys for signs that a line is being typed, if the policy folds such a line
// differently.
func (p *Printer) HearKeys(keys []byte, mayBeEchoed bool) {
	if p.output.Fold != policy.FoldCharacters || p.output.FoldIndent != 0 {
		p.hearKeys(keys, mayBeEchoed)
	}
}

// IsFlowing reports whether the present line is ordinary output, and is neither typed nor drawn.
func (p *Printer) IsFlowing() bool { return !p.foldsAsTerminal() && !p.passesScreen() }

// Typing returns what the keys have shown so far.
func (t *typing) Typing() TypingState { return t.state }

// SetTyping replaces that, as for keys that a trace hides.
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
