package core

import (
	"slices"
	"time"
)

const (
	maxCommandsPerSecond = 1000
	commandInterval      = time.Second / maxCommandsPerSecond
)

// A floodMeter limits how fast a sender may send commands that the proxy must act on.
//
// Commands are counted when they are read, not when they were sent. While the proxy is not reading, a backlog builds
// up, so that time is credited to the sender.
type floodMeter struct {
	times    []time.Duration // of the commands within the last second that had no credit
	credit   time.Duration
	lastSeen time.Duration // the last step, plus the time spent waiting for the sender since
}

// wait records time spent waiting for the sender. Waiting shows that the backlog has been read, so a second of it
// cancels all credit.
func (m *floodMeter) wait(waited time.Duration) {
	m.lastSeen += waited
	m.credit -= time.Duration(float64(m.credit) * min(1, waited.Seconds()))
}

func (m *floodMeter) step(now time.Duration) {
	m.credit += max(0, now-m.lastSeen)
	m.lastSeen = now
}

func (m *floodMeter) count(now time.Duration) {
	if m.credit >= commandInterval {
		m.credit -= commandInterval
		return
	}
	expired, _ := slices.BinarySearch(m.times, now-time.Second+1)
	m.times = append(m.times[expired:], now)
}

func (m *floodMeter) exceeded() bool { return len(m.times) > maxCommandsPerSecond }
