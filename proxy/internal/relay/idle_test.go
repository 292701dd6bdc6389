package relay

import (
	"testing"
	"time"
)

func TestAPumpIdlesOnlyAfterAPeriodOfSilence(t *testing.T) {
	var r idleTimer
	var now, next time.Duration
	var received uint64
	for ; now < 3*longestPeriod; now += 5 * time.Millisecond {
		received++
		if next = r.advance(now, received); r.expired {
			t.Fatalf("the timer expires at %s, amid typing", now)
		}
	}
	for range 2 {
		if !r.expired {
			next = r.advance(next, received)
		}
	}
	if !r.expired || next != 0 {
		t.Errorf("no expiry after two deadlines in silence: %+v", r)
	}
}
