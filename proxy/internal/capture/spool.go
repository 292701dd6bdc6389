// Package capture writes session data where an operator has asked for it: to a trace, a recording or a console's log.
// Sessions never wait for it; only the calls that flush or close do.
package capture

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxPerSpool = 4 << 20
	maxPerPool  = 64 << 20
	// A write to a hung disk blocks an OS thread, so the number of concurrent writes is limited.
	maxWriters = 4
	// A disk that comes and goes must not fill the log.
	reportInterval = time.Minute
)

var errTooSlow = errors.New("the disk or the reader is too slow")

// A Pool bounds the memory and the threads of a set of files that are written in the background.
type Pool struct {
	Gaps    *atomic.Uint64 // several pools may share it
	queued  atomic.Int64
	writers chan struct{}

	mu   sync.Mutex
	busy map[*spool]chan struct{} // each is closed when its spool has nothing left
}

// NewPool returns a pool with no files.
func NewPool() *Pool {
	return &Pool{Gaps: new(atomic.Uint64), writers: make(chan struct{}, maxWriters), busy: map[*spool]chan struct{}{}}
}

// Flush waits until everything that is queued now has been written, or until the limit.
func (p *Pool) Flush(limit time.Duration) {
	p.mu.Lock()
	waiting := slices.Collect(maps.Values(p.busy))
	p.mu.Unlock()
	awaitAll(waiting, limit)
}

func awaitAll(waiting []chan struct{}, limit time.Duration) {
	timeout := time.After(limit)
	for _, done := range waiting {
		select {
		case <-done:
		case <-timeout:
			return
		}
	}
}

// A spool queues whole lines for one file. What does not fit, or cannot be written, leaves a gap.
type spool struct {
	pool *Pool
	// Write writes all of lines or nothing, as far as the file allows. Only one call runs at a time, and finish is the
	// last.
	write  func(lines []byte) error
	finish func()
	marker func(at time.Time) []byte // a line that stands for a gap
	report func(cause error)

	mu         sync.Mutex
	queue      []byte
	since      time.Time     // of the first line in the queue
	done       chan struct{} // nil unless a goroutine is writing
	overflowed bool          // lines were dropped after those in the queue
	droppedAt  time.Time
	closed     bool
	reported   time.Time

	failed bool // the last write did; only the writer uses it
}

// add never waits for the file.
func (s *spool) add(at time.Time, lines []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	if len(s.queue)+len(lines) > maxPerSpool || s.pool.queued.Load()+int64(len(lines)) > maxPerPool {
		if !s.overflowed {
			s.startGap(errTooSlow)
		}
		s.overflowed = true
		s.droppedAt = at
		if s.done == nil { // no writer is running that would mark the gap
			s.enqueue(at, nil)
		}
		return
	}
	s.enqueue(at, lines)
}

// hasRoom reports false, and notes a gap, if lines have been dropped and the writer has not caught up since.
func (s *spool) hasRoom(at time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.overflowed && len(s.queue) > 0 {
		s.droppedAt = at
		return false
	}
	return true
}

func (s *spool) enqueue(at time.Time, lines []byte) {
	before := len(s.queue)
	if before == 0 {
		s.since = at
	}
	if s.overflowed {
		s.queue = append(s.queue, s.marker(at)...)
		s.overflowed = false
	}
	s.queue = append(s.queue, lines...)
	s.pool.queued.Add(int64(len(s.queue) - before))
	if s.done == nil {
		s.done = make(chan struct{})
		s.pool.mu.Lock()
		s.pool.busy[s] = s.done
		s.pool.mu.Unlock()
		go s.run()
	}
}

// startGap needs the lock.
func (s *spool) startGap(cause error) {
	s.pool.Gaps.Add(1)
	if s.reported.IsZero() || time.Since(s.reported) >= reportInterval {
		s.reported = time.Now()
		s.report(cause)
	}
}

// close marks a gap at the end, and returns a channel that is closed when all is written.
func (s *spool) close() chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.enqueue(time.Now(), nil)
	return s.done
}

func (s *spool) run() {
	s.pool.writers <- struct{}{}
	defer func() { <-s.pool.writers }()
	s.mu.Lock()
	lines, since, last := s.queue, s.since, s.closed
	s.queue = nil
	s.mu.Unlock()

	err := s.writeBatch(lines, since)
	if last {
		s.finish()
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil && !s.failed {
		s.startGap(err)
	}
	s.failed = err != nil
	if s.overflowed && !s.closed && len(s.queue) == 0 {
		s.enqueue(s.droppedAt, nil)
	}
	if len(s.queue) > 0 || s.closed && !last {
		go s.run() // other files get their turn first
		return
	}
	s.pool.mu.Lock()
	delete(s.pool.busy, s)
	s.pool.mu.Unlock()
	close(s.done)
	s.done = nil
}

func (s *spool) writeBatch(lines []byte, since time.Time) error {
	defer s.pool.queued.Add(-int64(len(lines)))
	if s.failed {
		return s.write(append(s.marker(since), lines...))
	}
	return s.write(lines)
}
