// Package endpoint helps the demo and the probe act as an end of a Telnet connection.
package endpoint

import (
	"io"

	"github.com/naoproxy/naoproxy/codec"
)

// A Reader reads the events of a Telnet stream.
type Reader struct {
	source  io.Reader
	decoder codec.Decoder
	buffer  [4096]byte
	unread  []byte
}

// NewReader returns a reader of source.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// Next returns the next event, which is valid until the next call. It can be called again after a timeout.
func (r *Reader) Next() (codec.Event, error) {
	for {
		for len(r.unread) > 0 {
			event, n := r.decoder.Next(r.unread)
			if r.unread = r.unread[n:]; event.Kind != codec.NoEvent {
				return event, nil
			}
		}
		n, err := r.source.Read(r.buffer[:])
		if r.unread = r.buffer[:n]; n == 0 && err != nil {
			return codec.Event{}, err
		}
	}
}

// Answer says yes or no to the verb of an event.
func Answer(w io.Writer, to codec.Event, yes bool) error {
	_, err := w.Write(codec.AppendNegotiation(nil, to.Command.Answer(yes), to.Option))
	return err
}
