package hub

import (
	"bytes"
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

const (
	// A client that is further behind gets a gap.
	maxBehind = 2 << 20
	// What a segment costs beside its bytes.
	segmentWeight = 128
	// A segment is read whole, so it must fit in a read even after a change of framing.
	maxSegment, roomForSegment = 16 << 10, 64 << 10
)

// An audience is who gets a segment. The zero value is everyone.
type audience struct {
	private    bool // only one gets it, who may be nil
	one        *client
	joinedUpTo uint64 // if not zero, later clients do not get it
}

func only(k *client) audience   { return audience{private: true, one: k} }
func allBut(k *client) audience { return audience{one: k} }

func (a audience) includes(k *client) bool {
	return (a.one == k) == a.private && (a.joinedUpTo == 0 || k.number <= a.joinedUpTo)
}

// A segment is a piece of output, stored once. Each client points to the next that it has to read, so
// what all have read is freed. The last segment is always empty.
type segment struct {
	next      *segment
	offset    int // the weight of all before it
	audience  audience
	wire      []byte
	state     *hostState // in place of bytes: what the host has agreed from here on
	isCommand bool
	binary    bool
	alternate bool // the screen, after it
}

type output struct {
	tail     *segment
	pending  []byte // not yet a segment, since more for the same audience may follow
	audience audience
}

func (o *output) behind(k *client) int { return o.tail.offset - k.at.offset }

func (c *console) publish(to audience, data []byte) {
	if len(c.clients) == 0 {
		return
	}
	o := &c.output
	for part := range slices.Chunk(data, maxSegment) {
		if to != o.audience || len(o.pending)+len(part) > maxSegment {
			c.flush()
		}
		o.audience, o.pending = to, codec.AppendData(o.pending, part)
	}
}

func (c *console) flush() {
	if o := &c.output; len(o.pending) > 0 {
		c.append(segment{audience: o.audience, wire: o.pending})
		o.pending = nil
	}
}

func (c *console) publishCommand(wire []byte) {
	c.flush()
	c.append(segment{wire: bytes.Clone(wire), isCommand: true})
}

func (c *console) tellState() {
	c.flush()
	c.append(segment{state: c.host.state()})
}

func (c *console) append(s segment) {
	o := &c.output
	s.offset, s.binary, s.alternate = o.tail.offset, c.host.sendsBinary(), c.history.alternate
	s.next = &segment{offset: s.offset + len(s.wire) + segmentWeight}
	*o.tail = s
	o.tail = s.next
	for _, k := range c.clients {
		if k.at != nil && o.behind(k) > maxBehind {
			k.at = nil
			c.gaps++
		}
	}
}

// read appends what a client is to get next, as far as dst has room.
func (c *console) read(k *client, dst []byte) []byte {
	hasRoom := func() bool { return cap(dst)-len(dst) >= roomForSegment }
	n := copy(dst[len(dst):cap(dst)], k.own)
	dst = dst[:len(dst)+n]
	k.own = k.own[n:]
	if len(k.own) == 0 {
		k.own = nil
	}
	for len(k.history) > 0 && hasRoom() {
		part := k.history[:min(len(k.history), maxSegment)]
		dst = k.end.Reframe(dst, codec.AppendData(nil, part), k.historyIsBinary)
		k.history = k.history[len(part):]
		if len(k.history) == 0 {
			k.history = nil
		}
	}
	if k.at == nil && hasRoom() {
		dst = c.resume(k, dst)
	}
	for ; hasRoom() && k.at.next != nil; k.at = k.at.next {
		switch s := k.at; {
		case s.state != nil:
			dst = append(dst, k.follow(s.state)...)
		case s.isCommand:
			dst = append(dst, s.wire...)
		case s.audience.includes(k):
			dst = k.end.Reframe(dst, s.wire, s.binary)
			k.alternate = s.alternate
		}
	}
	return dst
}

// resume goes on from the present, after a gap.
func (c *console) resume(k *client, dst []byte) []byte {
	dst = append(dst, k.follow(c.host.state())...)
	k.at = c.output.tail
	if k.alternate != c.history.alternate {
		k.alternate = c.history.alternate
		dst = append(dst, ecma48.SwitchScreen(k.alternate)...)
	}
	return append(dst, notice("output is missing here, since this client fell behind")...)
}
