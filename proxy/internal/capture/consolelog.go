package capture

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

const (
	// An unfinished line is written after this long.
	logSettle = 500 * time.Millisecond
	logTime   = "2006-01-02T15:04:05.000Z07:00"
)

// A ConsoleLog writes what a console's screen showed as lines of UTF-8, each after its time. It is safe for concurrent use.
type ConsoleLog struct {
	spool spool
	path  string
	file  *os.File // only the spool's writer uses it

	mu       sync.Mutex
	renderer *engine.Pipeline
	timer    *time.Timer // nil unless an unfinished line waits
	midLine  bool
	closed   bool
}

// OpenLogFile makes sure that a log can be written, by its owner alone.
func OpenLogFile(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		if err := file.Chmod(0o600); err != nil {
			return nil, errors.Join(err, file.Close())
		}
	}
	return file, nil
}

// SameLogText reports whether two policies for a host give the same log.
func SameLogText(a, b *policy.Output) bool { return screenOf(a) == screenOf(b) }

// screenOf keeps of a policy only what it says about the host.
func screenOf(host *policy.Output) policy.Output {
	screen := policy.Output{Escapes: policy.RenderEscapes, RenderControls: true, LineEnd: policy.EndWithLF,
		Decode: host.Decode, StripHighBit: host.StripHighBit, RepairCR: host.RepairCR}
	screen.Options[codec.NAOHTS.NAOIndex()] = host.Setting(codec.NAOHTS)
	for option, kind := range map[codec.Option]codec.ValueKind{codec.NAOHTD: codec.Simulate, codec.NAOVTD: codec.Newline, codec.NAOFFD: codec.Newline} {
		screen.Options[option.NAOIndex()] = policy.Setting{Mode: policy.Enforce, Value: codec.Value{Kind: kind}}
	}
	return screen
}

// NewConsoleLog starts a log of a host that is read as its policy says. Report hears of gaps, and must not wait.
func NewConsoleLog(pool *Pool, path string, host *policy.Output, report func(cause error)) *ConsoleLog {
	l := &ConsoleLog{path: path, renderer: engine.New(new(screenOf(host)))}
	l.renderer.Binary = true
	l.spool = spool{
		pool: pool, report: report, write: l.write, finish: l.closeFile,
		marker: func(at time.Time) []byte { return []byte("\n" + markLine(at, "part of the log is missing here")) },
	}
	return l
}

func markLine(at time.Time, text string) string {
	return at.Format(logTime) + " [naoproxy: " + text + "]\n"
}

func (l *ConsoleLog) write(lines []byte) (err error) {
	if l.file == nil {
		l.file, err = OpenLogFile(l.path)
		if err != nil {
			return err
		}
	}
	// A NUL, which rendering never gives, is the place at which the file is opened again.
	before, after, reopens := bytes.Cut(lines, []byte{ascii.NUL})
	_, err = l.file.Write(before)
	if !reopens {
		return err
	}
	l.closeFile()
	return errors.Join(err, l.write(after))
}

func (l *ConsoleLog) closeFile() {
	if l.file != nil {
		_ = l.file.Close() // every write has been checked
		l.file = nil
	}
}

// Write takes the host's output, and the window that it is for.
func (l *ConsoleLog) Write(text []byte, columns, lines uint16) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.renderer.RenderIn(columns, lines)
	l.render(text)
	if _, holds := l.renderer.HoldsLine(); holds && l.timer == nil {
		l.timer = time.AfterFunc(logSettle, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.timer = nil
			l.release()
		})
	}
}

func (l *ConsoleLog) release() {
	l.renderer.ReleaseLine(stage.Overdue)
	l.render(nil)
}

func (l *ConsoleLog) render(text []byte) {
	var buffer transport.Buffer
	defer buffer.Release()
	for kept := 0; len(text) > 0 || l.renderer.Pending(); {
		out := buffer.Scratch()
		wrote, used := l.renderer.Format(out[kept:], text)
		text = text[used:]
		out = out[:kept+wrote]
		whole := len(out)
		if l.renderer.Pending() {
			whole = charset.WholeUTF8(out)
		}
		l.addLines(bytes.ToValidUTF8(out[:whole], []byte("\ufffd")))
		kept = copy(out, out[whole:])
	}
}

func (l *ConsoleLog) addLines(text []byte) {
	now := time.Now()
	stamp := now.Format(logTime) + " "
	var lines []byte
	for line := range bytes.Lines(text) {
		if !l.midLine {
			lines = append(lines, stamp...)
		}
		lines = append(lines, line...)
		l.midLine = line[len(line)-1] != ascii.LF
		if len(lines) >= maxEntry {
			l.add(now, lines)
			lines = lines[:0]
		}
	}
	l.add(now, lines)
}

func (l *ConsoleLog) add(at time.Time, lines []byte) {
	if len(lines) > 0 && !l.closed {
		l.spool.add(at, lines)
	}
}

// endLine lets what follows start with its own time.
func (l *ConsoleLog) endLine() {
	l.release()
	if l.midLine {
		l.addLines([]byte{ascii.LF})
	}
}

// Mark adds a line of the proxy's own, after which the host's text starts anew.
func (l *ConsoleLog) Mark(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endLine()
	l.renderer.Skip(true)
	l.add(time.Now(), []byte(markLine(time.Now(), text)))
}

// Reopen goes on in whatever file the path now names.
func (l *ConsoleLog) Reopen() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endLine()
	l.add(time.Now(), []byte{ascii.NUL})
}

// Close writes the rest in the background.
func (l *ConsoleLog) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endLine()
	l.closed = true
	l.spool.close()
}
