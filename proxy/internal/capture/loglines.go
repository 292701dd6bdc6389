package capture

import (
	"bytes"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

const (
	logTime = "2006-01-02T15:04:05.000Z07:00"
	// Text that arrives after a silence of this length gets its own timestamp.
	logSilence = time.Second
	// A line longer than this is not repeated when it continues under a new timestamp.
	maxRepeated = 256
	markStart   = "[naoproxy:"
)

// logLines turns a host's output into the lines of its log.
type logLines struct {
	screen   *policy.Output
	renderer *engine.Pipeline
	out      []byte
	spill    func() // takes out, once that is long

	lastAt  time.Time // of the last output
	heldAt  time.Time // of the first output that the renderer still holds; zero if there is none
	midLine bool      // in out
	line    []byte    // the end of the host's unfinished line, as far as it has been written
	isCut   bool      // that is not all of it
	stamp   []byte
	stampAt time.Time
}

// screenOf reduces a policy to the keys that describe the host's output, such as its character set.
func screenOf(host *policy.Output) policy.Output {
	screen := policy.Output{Escapes: policy.RenderEscapes, RenderControls: true, LineEnd: policy.EndWithLF,
		Decode: host.Decode, StripHighBit: host.StripHighBit, RepairCR: host.RepairCR}
	screen.Options[codec.NAOHTS.NAOIndex()] = host.Setting(codec.NAOHTS)
	for option, kind := range map[codec.Option]codec.ValueKind{
		codec.NAOHTD: codec.Simulate, codec.NAOVTD: codec.Newline, codec.NAOFFD: codec.Newline,
	} {
		screen.Options[option.NAOIndex()] = policy.Setting{Mode: policy.Enforce, Value: codec.Value{Kind: kind}}
	}
	return screen
}

func (l *logLines) configure(screen policy.Output) {
	l.screen = &screen
	l.renderer = engine.New(l.screen)
	l.renderer.Binary = true
	l.heldAt = time.Time{}
	l.line = nil
}

func appendTime(dst []byte, at time.Time) []byte { return append(at.AppendFormat(dst, logTime), ' ') }

func appendMark(dst []byte, at time.Time, text string) []byte {
	return append(appendTime(dst, at), markStart+" "+text+"]\n"...)
}

func (l *logLines) addRendered(e entry, text []byte) {
	if e.isMark {
		l.endLine()
		l.mark(e.at, string(text))
		if e.restarts {
			l.configure(*l.screen)
		}
		return
	}
	if e.at.Sub(l.lastAt) >= logSilence {
		l.endLine()
	}
	l.lastAt = e.at
	l.renderer.RenderIn(e.window.Columns, e.window.Lines)
	l.render(text)
	if l.heldAt.IsZero() && l.holds() {
		l.heldAt = e.at
	}
}

func (l *logLines) mark(at time.Time, text string) {
	l.breakLine()
	l.out = appendMark(l.out, at, text)
}

func (l *logLines) holds() bool {
	_, holds := l.renderer.HoldsLine()
	return holds
}

// releaseOld writes an unfinished line if its first text arrived before a given time.
func (l *logLines) releaseOld(by time.Time) {
	if !l.heldAt.After(by) {
		l.release()
	}
}

func (l *logLines) release() {
	l.renderer.ReleaseLine(stage.Overdue)
	l.render(nil)
	l.heldAt = time.Time{}
}

// endLine lets what follows start with its own time.
func (l *logLines) endLine() {
	l.release()
	l.breakLine()
}

func (l *logLines) breakLine() {
	if l.midLine {
		l.out = append(l.out, ascii.LF)
		l.midLine = false
	}
}

var renderBuffers = sync.Pool{New: func() any { return new([16 << 10]byte) }}

func (l *logLines) render(text []byte) {
	buffer, _ := renderBuffers.Get().(*[16 << 10]byte)
	defer renderBuffers.Put(buffer)
	for kept := 0; len(text) > 0 || l.renderer.Pending(); {
		wrote, used := l.renderer.Format(buffer[kept:], text)
		text = text[used:]
		rendered := buffer[:kept+wrote]
		whole := len(rendered)
		if l.renderer.Pending() {
			whole = charset.WholeUTF8(rendered)
		}
		for line := range bytes.Lines(rendered[:whole]) {
			l.add(line)
		}
		kept = copy(rendered, rendered[whole:])
		if len(l.out) >= maxEntry {
			l.spill()
		}
	}
}

// add takes a line, or part of one. A line that goes on after a silence or a mark is written again whole, so that a
// search finds it.
func (l *logLines) add(part []byte) {
	text, ends := bytes.CutSuffix(part, []byte{ascii.LF})
	text = printable(text)
	if !l.midLine && (len(text) > 0 || ends && len(l.line) == 0) {
		l.startLine()
	}
	l.addText(text)
	if !ends {
		return
	}
	l.breakLine()
	l.line = l.line[:0]
	l.isCut = false
	l.heldAt = time.Time{}
}

func (l *logLines) startLine() {
	at := l.lastAt
	if !l.heldAt.IsZero() {
		at = l.heldAt
	}
	if !at.Equal(l.stampAt) {
		l.stamp = appendTime(l.stamp[:0], at)
		l.stampAt = at
	}
	if l.isCut {
		l.line = l.line[:0]
	}
	l.out = append(append(l.out, l.stamp...), l.line...)
	l.midLine = true
}

// addText inserts a backslash into host text that would look like one of the proxy's marks, even if that text is split
// over several calls.
func (l *logLines) addText(text []byte) {
	for len(text) > 0 {
		size := bytes.IndexByte(text, ':') + 1
		if size == 0 {
			size = len(text)
		}
		l.write(text[:size])
		text = text[size:]
		if bytes.HasSuffix(l.line, []byte(markStart)) {
			l.out = l.out[:len(l.out)-1]
			l.line = l.line[:len(l.line)-1]
			l.write([]byte(`\:`))
		}
	}
}

func (l *logLines) write(text []byte) {
	l.out = append(l.out, text...)
	l.line = append(l.line, text[max(0, len(text)-maxRepeated-1):]...)
	if len(l.line) > maxRepeated {
		l.line = l.line[:copy(l.line, l.line[len(l.line)-len(markStart):])]
		l.isCut = true
	}
}

// printable drops controls, and the invisible characters with which a line could pose as another. A byte that is no
// character becomes U+FFFD.
func printable(text []byte) []byte {
	const joiner = '\u200d'
	for i, b := range text {
		if b >= ' ' && b < ascii.DEL {
			continue
		}
		last := ' '
		return append(text[:i:i], bytes.Map(func(r rune) rune {
			// These change how the character before them looks, which no ASCII character needs.
			modifies := r == joiner ||
				unicode.In(r, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
			if modifies && last < utf8.RuneSelf ||
				!modifies && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) {
				return -1
			}
			last = r
			return r
		}, text[i:])...)
	}
	return text
}
