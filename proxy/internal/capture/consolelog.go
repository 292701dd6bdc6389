package capture

import (
	"bytes"
	"fmt"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/logfile"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	// Output is gathered for this long, and then rendered and written at once. A line that is unfinished goes out one
	// round later.
	logRound = 400 * time.Millisecond
	// Once this much has been collected, the goroutine that reads the host renders it, so that a flood cannot outrun
	// the log.
	maxGathered = 64 << 10
)

// A ConsoleLog writes what a console's screen showed as lines of UTF-8, each after its time. It is safe for concurrent
// use.
type ConsoleLog struct {
	spool    spool
	file     *logfile.File
	panicked func(cause string)

	// Only the spool's writer uses these.
	midLine  bool
	owesTime bool

	mu       sync.Mutex // held briefly, since the hub's lock is held around it
	gathered *batch     // nil while there is nothing
	timer    *time.Timer
	isTimed  bool
	closed   bool

	rendering sync.Mutex
	lines     logLines
}

// A batch is what has come since the last round.
type batch struct {
	text    []byte
	entries []entry
	out     []byte
}

// An entry is one read of the host, or a mark.
type entry struct {
	at       time.Time
	end      int // in the batch's text
	window   nvt.Window
	isMark   bool
	restarts bool
}

// endOfLine returns where an entry ends, extended to the end of its last line if the next read completes that line. A
// whole line renders much faster than its parts, and gets the time of its first part either way.
func (b *batch) endOfLine(i int) int {
	e := b.entries[i]
	if i+1 == len(b.entries) || e.isMark || e.end == 0 || b.text[e.end-1] == ascii.LF {
		return e.end
	}
	next := b.entries[i+1]
	if next.isMark || next.window != e.window || next.at.Sub(e.at) >= logSilence {
		return e.end
	}
	return e.end + bytes.IndexByte(b.text[e.end:next.end], ascii.LF) + 1
}

var batches = sync.Pool{New: func() any { return new(batch) }}

// NewConsoleLog starts the log of a host, whose output it decodes as the policy says. Report is called for gaps, and
// must not block. Panicked is called after a panic in rendering, which loses only part of the log.
func NewConsoleLog(
	pool *Pool, path string, host *policy.Output, report func(cause error), panicked func(cause string),
) *ConsoleLog {
	l := &ConsoleLog{file: logfile.New(path), panicked: panicked}
	l.lines.spill = l.spill
	l.lines.configure(screenOf(host))
	l.spool = spool{
		pool: pool, report: report, write: l.write, finish: l.file.Close,
		marker: func(at time.Time) []byte { return appendMark([]byte{ascii.LF}, at, gapMark) },
	}
	return l
}

const gapMark = "part of the log is missing here"

// Configure takes the host's policy after a reload.
func (l *ConsoleLog) Configure(host *policy.Output) {
	l.rendering.Lock()
	defer l.rendering.Unlock()
	if screen := screenOf(host); screen != *l.lines.screen {
		l.render(true)
		l.lines.configure(screen)
	}
}

func (l *ConsoleLog) write(lines []byte) error {
	lastWords := ""
	if l.midLine {
		lastWords = "\n"
	}
	isNew, err := l.file.Check(lastWords)
	if err != nil {
		return err
	}
	// A process that was killed may have left a line unfinished.
	if isNew && l.file.EndsMidLine() {
		if err := l.file.Append([]byte{ascii.LF}); err != nil {
			return err
		}
	}
	// The rest of a line that began in the old file needs a time in the new one.
	if isNew && l.midLine {
		l.midLine = false
		l.owesTime = true
	}
	if l.owesTime && len(lines) > 0 {
		l.owesTime = false
		if lines[0] == ascii.LF {
			lines = lines[1:]
		} else {
			lines = append(appendTime(nil, time.Now()), lines...)
		}
	}
	if len(lines) == 0 {
		return nil
	}
	l.midLine = lines[len(lines)-1] != ascii.LF
	return l.file.Append(lines)
}

// Write collects the host's output, with the window size that it was written for. Rendering happens later.
func (l *ConsoleLog) Write(text []byte, window nvt.Window) { l.gather(text, entry{window: window}) }

// Mark adds a line from the proxy itself. With restarts, the host's next output is treated as unrelated to what came
// before.
func (l *ConsoleLog) Mark(text string, restarts bool) {
	l.gather([]byte(text), entry{isMark: true, restarts: restarts})
}

func (l *ConsoleLog) gather(text []byte, e entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	if l.gathered == nil {
		l.gathered, _ = batches.Get().(*batch)
	}
	b := l.gathered
	b.text = append(b.text, text...)
	e.at = time.Now()
	e.end = len(b.text)
	b.entries = append(b.entries, e)
	l.startTimer()
}

// startTimer needs the lock.
func (l *ConsoleLog) startTimer() {
	switch {
	case l.isTimed || l.closed:
		return
	case l.timer == nil:
		l.timer = time.AfterFunc(logRound, l.round)
	default:
		l.timer.Reset(logRound)
	}
	l.isTimed = true
}

// CatchUp renders now, if much has gathered.
func (l *ConsoleLog) CatchUp() {
	l.mu.Lock()
	isBehind := l.gathered != nil && len(l.gathered.text)+entryWeight*len(l.gathered.entries) >= maxGathered
	l.mu.Unlock()
	if isBehind {
		l.rendering.Lock()
		defer l.rendering.Unlock()
		l.render(false)
	}
}

const entryWeight = 48

func (l *ConsoleLog) round() {
	l.mu.Lock()
	l.isTimed = false
	l.mu.Unlock()

	l.rendering.Lock()
	defer l.rendering.Unlock()
	l.render(false)
	if l.lines.holds() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.startTimer()
	}
}

// render must be called with the render lock held. With all, it also ends an unfinished line.
func (l *ConsoleLog) render(all bool) {
	l.mu.Lock()
	b := l.gathered
	l.gathered = nil
	l.mu.Unlock()
	if b == nil {
		b, _ = batches.Get().(*batch)
	}
	l.lines.out = b.out[:0]
	start := 0
	for i, e := range b.entries {
		end := b.endOfLine(i)
		l.survive(func() { l.lines.addRendered(e, b.text[start:end]) })
		start = end
	}
	l.survive(func() {
		if all {
			l.lines.endLine()
		} else {
			l.lines.releaseOld(time.Now().Add(-logRound))
		}
	})
	l.spill()
	*b = batch{text: b.text[:0], entries: b.entries[:0], out: l.lines.out}
	l.lines.out = nil
	batches.Put(b)
}

// spill hands the lines so far to the spool.
func (l *ConsoleLog) spill() {
	if len(l.lines.out) > 0 {
		l.spool.add(l.lines.lastAt, l.lines.out)
		l.lines.out = l.lines.out[:0]
	}
}

// survive recovers from a panic in rendering, so that it does not reach the goroutine that reads the host.
func (l *ConsoleLog) survive(work func()) {
	defer func() {
		if cause := recover(); cause != nil {
			l.panicked(fmt.Sprint(cause))
			l.spool.pool.Gaps.Add(1)
			l.lines.configure(*l.lines.screen)
			l.lines.mark(time.Now(), gapMark)
		}
	}()
	work()
}

// Check recreates the file, in the background, if it has been moved or deleted.
func (l *ConsoleLog) Check() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		l.spool.add(time.Now(), nil)
	}
}

// Close writes the rest in the background.
func (l *ConsoleLog) Close() {
	l.mu.Lock()
	l.closed = true
	if l.timer != nil {
		l.timer.Stop()
	}
	l.mu.Unlock()

	l.rendering.Lock()
	defer l.rendering.Unlock()
	l.render(true)
	l.spool.close()
}
