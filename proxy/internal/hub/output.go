package hub

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/proxy/internal/modes"
)

const (
	// A client that is still this far behind when more comes gets a gap.
	maxBehind = 2 << 20
	// What a segment costs beside its bytes.
	segmentWeight = 208
	// A segment is read whole, so it must fit in a read even after a change of framing.
	maxSegment, roomForSegment = 16 << 10, 64 << 10
)

// An audience is who gets a segment, by the clients' numbers. The zero value is everyone.
type audience struct {
	first, after uint64 // a range of them; an after of zero is no end
	except       uint64
}

var everyone, nobody = audience{}, audience{first: 1, after: 1}

func only(client *client) audience {
	if client == nil {
		return nobody
	}
	return audience{first: client.number, after: client.number + 1}
}

func allBut(client *client) audience { return everyone.without(client) }

func joinedSoFar(count uint64) audience { return audience{after: count + 1} }

func (a audience) without(client *client) audience {
	if client != nil {
		a.except = client.number
	}
	return a
}

func (a audience) includes(client *client) bool {
	return client.number >= a.first && (a.after == 0 || client.number < a.after) && client.number != a.except
}

// A segment is a piece of output, stored once. Each client points to the next that it has to read, so
// what all have read is freed. The last segment is always empty.
type segment struct {
	next         *segment
	offset       int // the weight of all before it
	audience     audience
	wire         []byte
	state        *hostState  // in place of bytes: what the host has agreed from here on
	modes        modes.Modes // after it
	openSequence []byte      // the start of a sequence that is unfinished after it
	binary       bool
	restarts     bool // what follows has nothing to do with what came before
}

type output struct {
	tail         *segment
	pending      []byte // not yet a segment, since more for the same audience may follow
	audience     audience
	openSequence []byte // after pending
}

func (o *output) behind(client *client) int { return o.tail.offset - client.at.offset }

func (c *console) publish(to audience, data []byte) {
	if len(c.clients) == 0 || to == nobody {
		return
	}
	for part := range slices.Chunk(data, maxSegment) {
		c.makeRoomFor(to, len(part))
		c.output.pending = codec.AppendData(c.output.pending, part)
	}
}

func (c *console) publishCommand(wire []byte) {
	if len(c.clients) > 0 {
		c.makeRoomFor(everyone, len(wire))
		c.output.pending = append(c.output.pending, wire...)
	}
}

func (c *console) makeRoomFor(to audience, size int) {
	if to != c.output.audience || len(c.output.pending)+size > maxSegment {
		c.flush()
	}
	c.output.audience = to
}

func (c *console) flush() {
	if o := &c.output; len(o.pending) > 0 {
		c.append(segment{audience: o.audience, wire: o.pending, openSequence: o.openSequence})
		o.pending = nil
	}
}

func (c *console) tellState() {
	c.flush()
	c.append(segment{state: c.host.state()})
}

func (c *console) append(s segment) {
	o := &c.output
	s.offset = o.tail.offset
	s.binary = c.host.sendsBinary()
	s.modes = c.screen.modes
	s.next = &segment{offset: s.offset + len(s.wire) + segmentWeight}
	*o.tail = s
	o.tail = s.next
}

// dropLaggards runs before the host's next read is added. So the size of a single read never causes a gap for a client
// that keeps up.
func (c *console) dropLaggards() {
	for _, client := range c.clients {
		if client.at != nil && c.output.behind(client) >= maxBehind {
			client.at = nil
			client.replay = replay{}
			c.gaps++
		}
	}
}

// read appends what a client is to get next, as far as dst has room.
func (c *console) read(client *client, dst []byte) []byte {
	for cap(dst)-len(dst) >= roomForSegment {
		switch {
		case len(client.own) > 0:
			size := min(len(client.own), roomForSegment)
			dst = append(dst, client.own[:size]...)
			client.own = client.own[size:]
		case client.at == nil:
			c.resume(client)
		case client.replay.left > 0:
			dst = client.end.Reframe(dst, codec.AppendData(nil, client.replay.take()), client.historyIsBinary)
		case client.inHistory:
			client.inHistory = false
			dst = client.appendHint(dst)
		case client.greeting != "":
			client.tell(client.greeting)
			client.greeting = ""
		case client.at.next != nil:
			dst = client.appendSegment(dst, client.at)
			client.at = client.at.next
		default:
			client.own = nil
			return dst
		}
	}
	return dst
}

func (client *client) appendSegment(dst []byte, s *segment) []byte {
	switch {
	case s.state != nil:
		return append(dst, client.follow(s.state)...)
	case !s.audience.includes(client):
	case s.restarts && (client.TakesHints || client.Escape != 0):
		return (client.hint | nvt.Restart).Append(dst)
	case !s.restarts:
		client.openSequence = s.openSequence
		client.modes = s.modes
		return client.end.Reframe(dst, s.wire, s.binary)
	}
	return dst
}

// resume restarts a client's output after a gap, as if the client had just joined.
func (c *console) resume(client *client) {
	client.inHistory = false
	client.own = append(client.own, client.takeReset()...)
	client.own = client.appendSegment(client.own, &segment{restarts: true})
	client.tell("output is missing here, since this client fell behind")
	c.catchUp(client)
}

// catchUp gives a client what the host has agreed, the modes in force and the history, and then the live output.
func (c *console) catchUp(client *client) {
	c.flush()
	var then modes.Modes
	client.replay, then = c.screen.history.last(client.History, c.screen.modes)
	if c.isOpaque() {
		then = c.screen.modes // what looks like a sequence in such a history is none
	}
	client.inHistory = client.replay.left > 0
	client.historyIsBinary = c.host.sendsBinary()
	client.own = append(client.own, client.follow(c.host.state())...)
	client.own = modes.Modes{}.AppendChange(client.own, then.Drawing(c.screen.modes))
	client.modes = c.screen.modes
	client.at = c.output.tail
	// While the host is down, the history ends with the notice that says so. If the history is too short to hold all of
	// that notice, the client is sent the notice instead.
	if c.down != "" && client.replay.left < len(notice(c.down))-len("\r\n") {
		client.replay = replay{}
		client.tell(c.down)
	}
}
