package nvt

import (
	"encoding/binary"

	"github.com/naoproxy/naoproxy/codec"
)

// A Collector gathers the payload of each subnegotiation. The zero value is ready.
type Collector struct{ payload []byte }

// Take returns the payload at its end. It drops one of more than 1 KiB.
func (c *Collector) Take(event codec.Event) (payload []byte, whole bool) {
	const maxPayload = 1 << 10
	switch {
	case event.Kind == codec.SubData && len(c.payload) <= maxPayload:
		c.payload = append(c.payload, event.Data[:min(len(event.Data), maxPayload+1)]...)
	case event.Kind == codec.SubEnd || event.Kind == codec.SubCut:
		payload = c.payload
		c.payload = nil
	}
	return payload, event.Kind == codec.SubEnd && len(payload) <= maxPayload
}

// A Window is the size of a screen. Zero is unknown.
type Window struct{ Columns, Lines uint16 }

// ParseWindow reads the payload of NAWS.
func ParseWindow(payload []byte) (window Window, ok bool) {
	if len(payload) != 4 {
		return Window{}, false
	}
	return Window{binary.BigEndian.Uint16(payload), binary.BigEndian.Uint16(payload[2:])}, true
}

// Append appends the subnegotiation that gives the size.
func (w Window) Append(dst []byte) []byte {
	payload := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, w.Columns), w.Lines)
	return codec.AppendSub(dst, codec.NAWS, payload)
}
