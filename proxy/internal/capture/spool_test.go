package capture

import (
	"testing"
	"time"
)

func TestWhatIsWrittenNoLongerCountsAgainstThePool(t *testing.T) {
	pool, written, line := NewPool(), 0, make([]byte, maxPerSpool)
	s := spool{
		pool: pool, report: func(cause error) { t.Error(cause) }, marker: func(time.Time) []byte { return nil },
		write: func(lines []byte) error { written += len(lines); return nil },
	}
	const total = 2 * maxPerPool
	for range total / len(line) {
		s.add(time.Now(), line)
		pool.Flush(time.Minute)
	}
	if written != total {
		t.Errorf("%d of %d bytes were written", written, total)
	}
}
