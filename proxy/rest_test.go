package proxy

import (
	"testing"
	"time"
)

func TestAPumpRestsOnlyAfterAPeriodOfSilence(t *testing.T) {
	var r rest
	var now, next time.Duration
	var received uint64
	for ; now < 3*longestPeriod; now += 5 * time.Millisecond {
		received++
		if next = r.deadline(now, received); r.due {
			t.Fatalf("a rest is due at %s, amid typing", now)
		}
	}
	for range 2 {
		if !r.due {
			next = r.deadline(next, received)
		}
	}
	if !r.due || next != 0 {
		t.Errorf("no rest after two deadlines in silence: %+v", r)
	}
}
