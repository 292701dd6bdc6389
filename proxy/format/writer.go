package format

import (
	"cmp"
	"errors"
	"io"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
	"github.com/naoproxy/naoproxy/proxy/internal/printjob"
)

const writeSize = 256 << 10

var errClosed = errors.New("format: the writer is closed")

// A Writer formats plain bytes on their way to another writer. There is no Telnet framing,
// and no waiting or pacing. A print job in a printer's own language passes unchanged, to the end.
type Writer struct {
	to        io.Writer
	output    *policy.Output
	formatter *Formatter
	jobs      printjob.Finder
	out       []byte
	warnings  []string
	err       error
}

// NewWriter returns a writer that does all the work that output names. It must be closed.
// If output names an unknown character set, every write fails.
func NewWriter(to io.Writer, output *policy.Output) *Writer {
	w := &Writer{to: to, output: output, formatter: New(output), out: make([]byte, writeSize)}
	w.formatter.SetBinary(true)
	w.formatter.NoMoreKeys()
	w.err = cmp.Or(charset.Check(string(output.Decode)), charset.Check(string(output.Encode)))
	return w
}

// SetDirection is [Formatter.SetDirection].
func (w *Writer) SetDirection(d policy.Direction) { w.formatter.SetDirection(d) }

// SetWindow gives the size of the screen that the text was written for. Zero is unknown.
func (w *Writer) SetWindow(columns, lines uint16) {
	w.formatter.SetWindow(columns, lines)
	w.formatter.Assign(new(w.output.Outcomes()))
}

// PrintJob returns the language of the print job that has been found, such as "PCL", or "".
func (w *Writer) PrintJob() string { return w.jobs.Language() }

// Warnings returns the signs so far that the text is not of the kind that the policy expects.
func (w *Writer) Warnings() []string {
	w.warnings = append(w.warnings, w.formatter.engine.TakeWarnings()...)
	return w.warnings
}

// Write formats p. After an error, every call returns that error.
func (w *Writer) Write(p []byte) (n int, err error) {
	for w.err == nil && n < len(p) {
		wasInJob := w.PrintJob() != ""
		piece, used := w.jobs.Next(p[n:], w.output)
		n += used - min(used, w.pass(piece, wasInJob))
	}
	return n, w.err
}

// pass formats a piece, or writes it unchanged if it belongs to a print job. It returns how many of its bytes were not
// written because of an error.
func (w *Writer) pass(piece []byte, wasInJob bool) (left int) {
	if w.PrintJob() == "" {
		return w.format(piece)
	}
	// If the formatter passed the job's first ESC, it has already sent everything before it, and nothing may come
	// between that ESC and the job.
	if !wasInJob && (engine.DropsESC(w.output) || w.output.Fold != policy.FoldCharacters || w.output.ASA ||
		w.output.ResolveBackspace) {
		w.formatter.End()
		w.format(nil)
	}
	w.write(piece)
	if w.err != nil {
		return len(piece)
	}
	return 0
}

// format returns how much of text an error has left.
func (w *Writer) format(text []byte) (left int) {
	for w.err == nil && (len(text) > 0 || w.formatter.Pending()) {
		wrote, used := w.formatter.Format(w.out, text)
		w.write(w.out[:wrote])
		if w.err == nil {
			text = text[used:]
		}
	}
	return len(text)
}

func (w *Writer) write(data []byte) {
	if w.err == nil && len(data) > 0 {
		_, w.err = w.to.Write(data)
	}
}

// Flush writes what is being held in case more follows, such as a prompt under rendering. The proxy does the same when
// a sender pauses. Written text cannot be redrawn, so call Flush only before waiting for more input.
func (w *Writer) Flush() error {
	wasInJob := w.PrintJob() != ""
	w.pass(w.jobs.Pause(w.output), wasInJob)
	if w.PrintJob() == "" {
		w.formatter.engine.ReleaseLine(stage.Forced)
		w.format(nil)
		w.formatter.engine.ReleasePart()
		w.format(nil)
	}
	return w.err
}

// Close writes what is still held or owed. It does not close the other writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	wasInJob := w.PrintJob() != ""
	w.pass(w.jobs.Flush(), wasInJob)
	if w.PrintJob() == "" {
		w.formatter.End()
		w.format(nil)
	}
	err := w.err
	if err == nil {
		w.err = errClosed
	}
	return err
}
