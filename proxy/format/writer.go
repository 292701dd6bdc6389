package format

import (
	"errors"
	"io"

	"github.com/naoproxy/naoproxy/policy"
)

const writeSize = 256 << 10

var errClosed = errors.New("format: the writer is closed")

// A Writer formats plain bytes on their way to another writer. There is no Telnet framing,
// and no waiting or pacing.
type Writer struct {
	to        io.Writer
	output    *policy.Output
	formatter *Formatter
	out       []byte
	err       error
}

// NewWriter returns a writer that does all the work that output names. It must be closed.
func NewWriter(to io.Writer, output *policy.Output) *Writer {
	w := &Writer{to: to, output: output, formatter: New(output), out: make([]byte, writeSize)}
	w.formatter.SetBinary(true)
	w.formatter.NoMoreKeys()
	return w
}

// SetDirection is [Formatter.SetDirection].
func (w *Writer) SetDirection(d policy.Direction) { w.formatter.SetDirection(d) }

// SetWindow gives the size of the screen that the text was written for. Zero is unknown.
func (w *Writer) SetWindow(columns, lines uint16) {
	w.formatter.SetWindow(columns, lines)
	w.formatter.Assign(new(w.output.Outcomes()))
}

// Write formats p. After an error, every call returns that error.
func (w *Writer) Write(p []byte) (n int, err error) {
	for w.err == nil && (n < len(p) || w.formatter.Pending()) {
		wrote, used := w.formatter.Format(w.out, p[n:])
		if wrote > 0 {
			_, w.err = w.to.Write(w.out[:wrote])
		}
		if w.err == nil {
			n += used
		}
	}
	return n, w.err
}

// Close writes what is still held or owed. It does not close the other writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	w.formatter.End()
	_, err := w.Write(nil)
	if err == nil {
		w.err = errClosed
	}
	return err
}
