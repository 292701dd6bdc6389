package nvt

import (
	"cmp"
	"encoding/binary"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A Collector gathers the payload of each subnegotiation. The zero value is ready.
type Collector struct{ payload []byte }

// Add collects an event, and returns the payload when a subnegotiation ends. It drops a payload of more than 1 KiB.
func (c *Collector) Add(event codec.Event) (payload []byte, whole bool) {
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

// LimitedTo returns the window reduced to a limit. A zero in the limit means no limit. An unknown size is replaced by
// the limit, and the height is 24 if neither gives one.
func (w Window) LimitedTo(limit Window) Window {
	const usualLines = 24
	reduce := func(size, limit uint16) uint16 { return min(cmp.Or(size, limit), cmp.Or(limit, size)) }
	return Window{reduce(w.Columns, limit.Columns), cmp.Or(reduce(w.Lines, limit.Lines), usualLines)}
}

// WindowOf returns the line width and the page size in force. Zero is none.
func WindowOf(outcomes *policy.Outcomes) Window {
	size := func(option codec.Option) uint16 {
		if value := outcomes[option.NAOIndex()].Value; value.Kind == codec.Size {
			return value.N
		}
		return 0
	}
	return Window{size(codec.NAOL), size(codec.NAOP)}
}

// Append appends the subnegotiation that gives the size.
func (w Window) Append(dst []byte) []byte {
	payload := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, w.Columns), w.Lines)
	return codec.AppendSub(dst, codec.NAWS, payload)
}
