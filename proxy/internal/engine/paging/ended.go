package paging

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/pager"
)

// These limit the number and the length of the log messages that may follow a prompt whose line has ended.
const maxLogLines, maxLogCells = 8, 512

// An endedPrompt is a pager's prompt whose line has already ended. It is held, with the output after it, until silence
// shows that the sender is waiting for a key. The zero value is no prompt.
type endedPrompt struct {
	key      string
	text     []byte // the prompt's line and all after it, between calls
	start    int    // where that is in out, during a call
	size     int    // of the prompt's line
	logLines int
	sure     bool // the cursor has gone up from it, which plain text never does
}

// Open starts a call's output with whatever was held behind a prompt, and returns its length.
func (p *Pager) Open() (held int) {
	if p == nil {
		return 0
	}
	p.ended.start = len(*p.out)
	*p.out = append(*p.out, p.ended.text...)
	return len(p.ended.text)
}

// Close ends that call, and removes from its output whatever must still be held.
func (p *Pager) Close() {
	switch {
	case p == nil:
	case p.ended.key == "":
		p.ended.text = nil
	default:
		p.ended.text = append(p.ended.text[:0], (*p.out)[p.ended.start:]...)
		*p.out = (*p.out)[:p.ended.start]
	}
}

// AwaitsNothing reports whether no decision about a prompt depends on the next line.
func (p *Pager) AwaitsNothing() bool { return p == nil || !p.erasing && p.ended.key == "" }

// EndLine calls send, which ends the line in the output. It holds that output if the line is a prompt.
func (p *Pager) EndLine(send func()) {
	if p == nil {
		send()
		return
	}
	if p.ended.key != "" {
		p.ended.logLines++
		if p.ended.logLines > maxLogLines || p.line.Cells() > maxLogCells || !pager.IsLogMessage(p.line.Text()) {
			p.ended = endedPrompt{}
		}
	}
	key, start := "", len(*p.out)
	if !p.line.IsShown() && p.isPrompt() {
		key = p.key
	}
	send()
	if key != "" {
		p.ended = endedPrompt{key: key, start: start, size: len(*p.out) - start}
	}
}

// KeepEnded says that an ended prompt was only text.
func (p *Pager) KeepEnded() {
	if p != nil {
		p.ended = endedPrompt{}
	}
}

// Backspaced handles a BS. On an empty line, a BS proves that the line before was a prompt.
func (p *Pager) Backspaced() {
	if p != nil && p.ended.key != "" && p.line.Cells() == 0 {
		p.dropEnded()
	}
}

func (p *Pager) dropEnded() {
	*p.out = slices.Delete(*p.out, p.ended.start, p.ended.start+p.ended.size)
	p.ended = endedPrompt{}
	p.lineState = lineState{erasing: true}
}

// LinesFromPrompt returns how many of the last of these whole lines are a prompt and the log messages after it.
func (p *Pager) LinesFromPrompt(lines []byte) (count int) {
	for ; p != nil && len(lines) > 0 && count <= maxLogLines; count++ {
		start := bytes.LastIndexByte(lines[:len(lines)-1], '\n') + 1
		line := bytes.TrimRight(lines[start:], "\r\n")
		if len(line) > utf8.UTFMax*maxLogCells {
			break
		}
		*p.work += uint64(len(line))
		if p.prompts.IsPrompt(line) || pager.IsStatus(line) {
			return count + 1
		}
		if !pager.IsLogMessage(line) {
			break
		}
		lines = lines[:start]
	}
	return 0
}
