package transfer

import (
	"time"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy"
)

// A Report is the final verdict on some of the host's bytes, or says that a transfer has started or ended. Reports come
// in the order of those bytes.
type Report struct {
	Bytes    int
	Verified bool // they are in a unit with a valid checksum; otherwise they are text

	Answered bool     // both ends have now shown that they take part
	Ended    Protocol // of a transfer that is over
	Size     int64    // of its data
}

// An exchange is a run of units that have passed their checks.
type exchange struct {
	protocol Protocol
	answered bool
	hasData  bool
	orphaned bool             // its other end has gone, so no block will be acknowledged
	sender   policy.Direction // of the data
	size     int64
	lastAt   time.Duration
}

// A transfer with no unit for this long is over.
const maxIdle = time.Minute

// Reports returns what has been settled since the last call. It is valid until the next call of any method.
func (t *Tracker) Reports() []Report {
	reports := t.reports
	t.reports = t.reports[:0]
	return reports
}

// Answered reports whether both ends are at work on a transfer, as far as their last data shows.
func (t *Tracker) Answered() bool { return t.current.answered }

// ShowAll stops waiting for a checksum over the host's bytes so far. They are reported as text, and the current unit
// continues.
func (t *Tracker) ShowAll() {
	l := &t.lanes[policy.ToClient]
	t.settle(l, l.offset, false)
}

// UnderWay reports whether any unit has passed its check, in a transfer that has not ended.
func (t *Tracker) UnderWay() bool { return t.current.protocol != None }

// Expire ends a transfer that has been idle for long.
func (t *Tracker) Expire(now time.Duration) {
	if now-t.current.lastAt >= maxIdle {
		t.end()
	}
}

// Orphan says that the host goes on with an answered transfer whose other end has gone.
func (t *Tracker) Orphan() { t.current.orphaned = true }

// Abandon ends a transfer that has not been answered. The units that are still on their way count as a new one.
func (t *Tracker) Abandon() { t.end() }

// Stop shows what is held and forgets any transfer, since the host's output has ended.
func (t *Tracker) Stop() {
	t.ShowAll()
	t.forgetBoth()
}

func (t *Tracker) settle(l *lane, upTo uint64, verified bool) {
	if upTo <= l.settled {
		return
	}
	size := int(upTo - l.settled)
	l.settled = upTo
	if !t.Reporting || l.direction != policy.ToClient {
		return
	}
	if last := len(t.reports) - 1; last >= 0 && t.reports[last].Bytes > 0 && t.reports[last].Verified == verified {
		t.reports[last].Bytes += size
	} else {
		t.reports = append(t.reports, Report{Bytes: size, Verified: verified})
	}
}

// showSettled reports as text all bytes that can no longer turn out to be part of a unit.
func (t *Tracker) showSettled(l *lane) {
	upTo := l.offset - uint64(l.leadInSize())
	if l.inHeader() {
		upTo = l.z.headerStart
	}
	if l.inUnit {
		upTo = min(upTo, l.start)
	}
	if l.awaitsACK() {
		upTo = min(upTo, l.x.summedStart)
	}
	t.settle(l, upTo, false)
}

// leadInSize returns how many of the last bytes may be the start of a unit. A star counts only amid a transfer, since
// it is common in text.
func (l *lane) leadInSize() int {
	a, b, c := l.recent[0], l.recent[1], l.recent[2]
	size := 0
	switch {
	case l.lastKind == Data && l.protocol == ZMODEM && !l.inUnit:
		size = int(l.z.leadIn)
	case a == soh && c == kOffset, isBlockMark(a) && b == ascii.CR && c == ascii.NUL:
		size = 3
	case isBlockMark(b):
		size = 2
	case b == '*' && c == can, isBlockMark(c):
		size = 1
	}
	return min(size, int(l.offset-l.settled))
}

// markVerified marks the bytes from start to end as covered by a valid checksum. Undecided bytes before them were text.
func (t *Tracker) markVerified(l *lane, start, end uint64) {
	t.settle(l, start, false)
	t.settle(l, end, true)
	l.verifiedEnd = end
	l.paused = 0
}

// extend marks the current byte as part of a valid unit, if the byte before it was.
func (t *Tracker) extend(l *lane) {
	if l.verifiedEnd+1 == l.offset {
		t.markVerified(l, l.verifiedEnd, l.offset)
	}
}

// acceptUnit notes a unit that has passed its check, with the data that it has added to the transfer.
func (t *Tracker) acceptUnit(l *lane, protocol Protocol, size int) {
	if t.current.protocol != protocol {
		t.end()
		t.current.protocol = protocol
	}
	t.current.lastAt = t.now
	l.fading = false
	l.heardAt = max(1, t.now)
	if size > 0 {
		t.current.hasData = true
		t.current.sender = l.direction
		t.current.size += int64(size)
	}
}

func (t *Tracker) answer() {
	if !t.current.answered && t.current.protocol != None {
		t.current.answered = true
		t.report(Report{Answered: true})
	}
}

// endAtText ends a transfer when its sender sends text. Text from its receiver does not end it, since that may be a
// progress message or a key.
func (t *Tracker) endAtText(l *lane) {
	if t.current.protocol != None && (!t.current.hasData || t.current.sender == l.direction) {
		t.end()
	}
}

func (t *Tracker) end() {
	if t.current.answered || t.current.hasData {
		t.report(Report{Ended: t.current.protocol, Size: t.current.size})
	}
	t.current = exchange{}
}

func (t *Tracker) report(report Report) {
	if t.Reporting {
		t.reports = append(t.reports, report)
	}
}
