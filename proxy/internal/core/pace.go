package core

import (
	"math"
	"time"
)

const (
	// A fast rate goes out in small bursts rather than with a timer for each character.
	shortestSleep = 5 * time.Millisecond
	// The pacer catches up after a late timer by at most this much, so that time spent blocked does not turn into a
	// burst.
	longestCatchUp = 50 * time.Millisecond
)

// A pacer spaces characters out in time. A nil one does not.
type pacer struct {
	interval time.Duration
	due      time.Duration // when the next character may go
	behind   bool          // characters have been waiting for their turn
}

func newPacer(rate int) *pacer {
	if rate == 0 {
		return nil
	}
	return &pacer{interval: (time.Second-1)/time.Duration(rate) + 1}
}

func (p *pacer) allowance(now time.Duration) int {
	if p == nil {
		return math.MaxInt
	}
	earliest := now
	if p.behind {
		earliest -= longestCatchUp
	}
	p.due = max(p.due, earliest)
	if p.due > now {
		return 0
	}
	return int((now-p.due)/p.interval) + 1
}

func (p *pacer) spend(characters int) {
	if p != nil {
		p.due += time.Duration(characters) * p.interval
	}
}

// rest says that no character is waiting for its turn.
func (p *pacer) rest() {
	if p != nil {
		p.behind = false
	}
}

// wait returns when to try again.
func (p *pacer) wait(now time.Duration) time.Duration {
	p.behind = true
	return max(p.due, now+shortestSleep)
}
