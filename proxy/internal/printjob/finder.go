// Package printjob finds jobs in a printer's own language, by how they start, so that formatting can leave them alone.
package printjob

import (
	"bytes"
	"slices"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

const (
	// Drivers start with NULs to flush the printer's parser. This many is more than any padding of text.
	maxNULs  = 32 << 10
	tailSize = 32
)

// A Finder follows one direction. The zero value is at its start.
type Finder struct {
	*start               // nil unless one is being judged
	tail        []byte   // the last bytes of the job in progress
	language    language // of that job
	interrupted language // of a job that silence has interrupted before its end
	begun       bool     // there has been text
	afterESC    bool     // which went as text, so that a key is never held
}

// A start is bytes that may yet prove to begin a job.
type start struct {
	bytes  []byte
	sent   int // of those, which have gone on as text
	nuls   int // that lead them
	text   textCheck
	paused bool // the sender has paused since the last of them
}

// Language returns that of the job in progress, or "".
func (f *Finder) Language() string { return names[f.language] }

// Holds reports whether bytes wait for a decision.
func (f *Finder) Holds() bool { return f.start != nil && f.sent < len(f.bytes) }

// Held returns how many do.
func (f *Finder) Held() int { return len(f.bytes) - f.sent }

// AwaitsPause reports whether [Finder.Pause] should be called when the sender pauses briefly.
func (f *Finder) AwaitsPause() bool { return f.Holds() && !f.paused }

// EndsInALine reports whether the held bytes are whole lines of text. If no more input is waiting, they can be released
// without a pause.
func (f *Finder) EndsInALine() bool {
	return f.Holds() && f.text.hasLine && !f.text.lineHasAny && f.text.state == outside && !f.text.isNotText &&
		!isWrittenInCharacters(f.interrupted)
}

// needsText reports whether data must look like text in order to be formatted, as under print_jobs: unless_text.
func (f *Finder) needsText(output *policy.Output) bool {
	return !f.begun && (output.JobsUnlessText || f.interrupted != none)
}

// Pause releases the held bytes. They are part of a job if Language is then set. Under unless_text, the data is still
// judged until a whole line has passed as text, and escape sequences stay held until more follows.
func (f *Finder) Pause(output *policy.Output) []byte {
	switch {
	case !f.Holds():
		return nil
	case !f.needsText(output) || f.text.hasLine || f.interrupted != none && f.text.hasAny:
		return f.Flush()
	}
	f.paused = true
	end := max(f.sent, len(f.bytes)-f.text.inSequence)
	if f.text.isNotText {
		end = f.sent // it is the start of a known language
	}
	text := f.bytes[f.sent:end]
	f.sent = end
	return text
}

// Flush decides on what has come so far. What it returns is part of a job if Language is then set.
func (f *Finder) Flush() []byte {
	if f.start == nil {
		return nil
	}
	held := f.bytes[f.sent:]
	switch {
	case f.text.isNotText, isWrittenInCharacters(f.interrupted) && pageProgram.Match(f.bytes):
		f.enterJob(unknown, held)
	default:
		*f = Finder{begun: true, afterESC: f.bytes[len(f.bytes)-1] == ascii.ESC}
	}
	return held
}

// Silence says that the sender has been silent for a long time, so what follows may start a job. A job that has not
// been closed in its own language continues, unless what follows is plainly text, since a driver may be slow to render
// a page.
func (f *Finder) Silence() {
	switch {
	case f.Holds():
	case f.language != none && (len(f.tail) < tailSize || !endsJob(f.language, f.tail)):
		*f = Finder{interrupted: f.language}
	default:
		*f = Finder{interrupted: f.interrupted}
	}
}

// Continues reports whether a job that begins now would be the rest of one that silence has interrupted.
func (f *Finder) Continues() bool { return f.interrupted != none }

// Next consumes part of data, which must not be empty, and returns the bytes that can be passed on. They are part of a
// job if Language is then set.
func (f *Finder) Next(data []byte, output *policy.Output) (piece []byte, used int) {
	switch {
	case output.IgnoreJobs:
		return data, len(data)
	case f.language != none:
		f.keepTail(data)
		return data, len(data)
	case f.start == nil && f.afterESC && data[0] == uel[1]:
		f.start = &start{bytes: []byte{ascii.ESC}, sent: 1}
	case f.start == nil && !f.begun:
		f.start = &start{}
	case f.start == nil:
		used = textBeforeUEL(data)
		f.afterESC = data[used-1] == ascii.ESC
		return data[:used], used
	}
	f.paused = false
	for used < len(data) && piece == nil && f.start != nil {
		var took bool
		if piece, took = f.readByte(data[used], output); took {
			used++
		}
	}
	return piece, used
}

func (f *Finder) keepTail(data []byte) {
	f.tail = append(f.tail, data[max(0, len(data)-tailSize):]...)
	f.tail = f.tail[:copy(f.tail, f.tail[max(0, len(f.tail)-tailSize):])]
}

// readByte returns any bytes that can go on, and whether b was used.
func (f *Finder) readByte(b byte, output *policy.Output) (piece []byte, took bool) {
	needsText := f.needsText(output)
	if needsText && b == uel[1] && f.text.hasAny && f.text.state == afterEscape && !f.text.isNotText {
		return f.Flush(), false // the text is over if PJL follows
	}
	if b == ascii.NUL && f.nuls == len(f.bytes) && f.nuls < maxNULs {
		f.nuls++
	}
	f.bytes = append(f.bytes, b)
	found, possible := judge(f.bytes[f.nuls:], !f.begun)
	switch {
	case found != none:
		piece = slices.Concat(f.dropped(output), f.bytes[f.sent:])
		f.enterJob(found, piece)
		return piece, true
	case needsText:
		return f.judgeText(b, possible, output), true
	case !possible:
		f.bytes = f.bytes[:len(f.bytes)-1]
		piece = f.bytes[f.sent:]
		*f = Finder{begun: true, afterESC: bytes.HasSuffix(f.bytes, []byte{ascii.ESC})}
		return piece, false
	case f.sent == len(f.bytes)-1 && b != ascii.ESC && b != '%' && b != ascii.EOT:
		// It may be a key or a prompt, and formatting is not likely to change it.
		f.sent++
		return f.bytes[f.sent-1:], true
	}
	return nil, true
}

func (f *Finder) judgeText(b byte, mayBeKnown bool, output *policy.Output) (piece []byte) {
	start := f.bytes[f.nuls:]
	if f.interrupted == none {
		isTransfer, mayBeTransfer := transfer.Begins(start)
		if isTransfer {
			f.text.isNotText = false
			return f.Flush()
		}
		mayBeKnown = mayBeKnown || mayBeTransfer
	}
	if output.StripHighBit {
		b &= ascii.DEL
	}
	f.text.readByte(b)
	f.text.isNotText = f.text.isNotText || f.nuls == maxNULs
	switch {
	case f.text.isNotText && (!mayBeKnown || f.nuls == maxNULs):
		piece = slices.Concat(f.dropped(output), f.bytes[f.sent:])
		f.enterJob(unknown, piece)
	case len(start) >= textWindow:
		piece = f.Flush()
	}
	return piece
}

// dropped returns the bytes that were passed on as text and that formatting has removed. They must be sent again as
// part of the job.
func (f *Finder) dropped(output *policy.Output) []byte {
	sent := f.bytes[:f.sent]
	isControls := !bytes.ContainsFunc(sent, func(r rune) bool { return r >= ' ' || r >= ascii.HT && r <= ascii.CR })
	if isControls && output.RenderControls && !f.begun || f.begun && engine.DropsESC(output) {
		return sent
	}
	return nil
}

func (f *Finder) enterJob(found language, first []byte) {
	if found == unknown && f.interrupted != none {
		found = f.interrupted
	}
	*f = Finder{language: found}
	f.keepTail(first)
}

// Pass consumes data of a file transfer, which cannot start a job. It stops after an ESC, since text may have resumed
// there.
func (f *Finder) Pass(data []byte) (used int) {
	before, _, found := bytes.Cut(data, []byte{ascii.ESC})
	*f = Finder{begun: true, afterESC: found}
	return min(len(before)+1, len(data))
}

// textBeforeUEL returns the length of the text before the first Universal Exit Language command, whole or cut off by
// the end of data. The command's ESC counts as text, as it must when it arrives alone, so that the output does not
// depend on where a read ends.
func textBeforeUEL(data []byte) int {
	// The search is for the rarer byte.
	for from := 1; ; from++ {
		i := bytes.Index(data[min(from, len(data)):], []byte(uel[1:]))
		if i < 0 {
			break
		}
		from += i
		if data[from-1] == uel[0] {
			return from
		}
	}
	for i := max(0, len(data)-len(uel)); i < len(data)-1; i++ {
		if bytes.HasPrefix([]byte(uel), data[i:]) {
			return i + 1
		}
	}
	return len(data)
}
