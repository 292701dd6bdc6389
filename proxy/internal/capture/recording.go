package capture

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

// reserved is the part of the size limit that is kept for the header and the final markers.
const reserved = 400

var (
	gapText   = visible.BracketedNotice("part of the recording is missing here")
	limitText = visible.BracketedNotice("the recording has reached its limit")
)

var errLimit = errors.New("it has reached record_limit")

// RecordingOptions describe one recording.
type RecordingOptions struct {
	Dir, Route string
	Session    uint64
	Limit      int64
	Charset    policy.Charset // of the client
	// Report hears of gaps, and must not wait.
	Report func(cause error)
}

// A Recording writes what a client was shown as asciicast v2. Of the client's own bytes, it keeps only window sizes.
type Recording struct {
	spool   spool
	file    castFile
	started time.Time
	charset *charset.Set // nil for UTF-8

	// Each pump uses its own.
	input, output codec.Decoder
	subs          nvt.Collector
	unfinished    []byte // a character's first bytes
	unframer      nvt.Unframer

	mu             sync.Mutex
	columns, lines uint16 // zero until the header is made
	room           int64  // negative once the recording has ended
}

// NewRecording starts a recording. Its file is made in the background.
func NewRecording(pool *Pool, with RecordingOptions) *Recording {
	r := &Recording{started: time.Now(), charset: charset.Get(string(with.Charset)), room: with.Limit - reserved}
	r.file = newCastFile(with, r.started)
	r.spool = spool{
		pool: pool, report: with.Report, write: r.file.write, finish: r.file.close,
		marker: func(at time.Time) []byte { return r.event(at, "o", gapText) },
	}
	return r
}

func (r *Recording) event(at time.Time, kind, text string) []byte {
	quoted, _ := json.Marshal(text) // any string will do, and comes out as valid UTF-8
	return fmt.Appendf(nil, "[%.6f, %q, %s]\n", at.Sub(r.started).Seconds(), kind, quoted)
}

// Received looks for NAWS.
func (r *Recording) Received(from policy.End, wire []byte) {
	for from == policy.Client && len(wire) > 0 {
		event, n := r.input.Next(wire)
		wire = wire[n:]
		if event.Option != codec.NAWS {
			continue
		}
		payload, whole := r.subs.Add(event)
		if window, ok := nvt.ParseWindow(payload); ok && whole {
			r.Resize(window.Columns, window.Lines)
		}
	}
}

// Sent records the data that leaves for the client.
func (r *Recording) Sent(to policy.End, wire []byte) {
	if to != policy.Client || r.ended() {
		return
	}
	for part := range slices.Chunk(wire, maxEntry) {
		for len(part) > 0 {
			event, n := r.output.Next(part)
			part = part[n:]
			if event.Kind == codec.Data {
				r.unfinished = r.unframer.Append(r.unfinished, event.Data, false)
			}
		}
		r.show(false)
	}
}

// show records the whole characters that have come.
func (r *Recording) show(atEnd bool) {
	text, used := r.unfinished, len(r.unfinished)
	switch {
	case r.charset != nil:
		text, used = r.charset.Decode(nil, text, atEnd)
	case !atEnd:
		used = charset.WholeUTF8(text)
		text = text[:used]
	}
	r.addOutput(text)
	r.unfinished = slices.Clone(r.unfinished[used:])
}

// Echo records text that the proxy itself has shown the client.
func (r *Recording) Echo(text []byte) {
	if r.charset != nil {
		text, _ = r.charset.Decode(nil, text, true)
	}
	r.addOutput(text)
}

func (r *Recording) addOutput(text []byte) {
	if len(text) > 0 {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.begin(80, 24)
		r.add("o", string(text))
	}
}

// Resize records a new window size. If the first size is known before any output, it goes in the header instead.
func (r *Recording) Resize(columns, lines uint16) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if columns == 0 || lines == 0 {
		return
	}
	r.begin(columns, lines)
	if columns != r.columns || lines != r.lines {
		r.columns, r.lines = columns, lines
		r.add("r", fmt.Sprintf("%dx%d", columns, lines))
	}
}

func (r *Recording) begin(columns, lines uint16) {
	if r.columns == 0 {
		r.columns, r.lines = columns, lines
		r.file.header = fmt.Appendf(nil, `{"version": 2, "width": %d, "height": %d, "timestamp": %d}`+"\n", columns,
			lines, r.started.Unix())
		r.spool.add(time.Now(), nil)
	}
}

func (r *Recording) ended() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.room < 0
}

func (r *Recording) add(kind, text string) {
	if r.room < 0 {
		return
	}
	now := time.Now()
	line := r.event(now, kind, text)
	r.room -= int64(len(line))
	if r.room < 0 {
		line = r.event(now, "o", limitText)
		r.spool.pool.Gaps.Add(1)
		r.spool.report(errLimit)
	}
	r.spool.add(now, line)
}

// Close ends the recording, and must be called after the pumps have stopped. It waits for the file for at most the
// given time.
func (r *Recording) Close(wait time.Duration) {
	r.show(true)
	r.mu.Lock()
	r.begin(80, 24)
	r.room = -1
	r.mu.Unlock()
	awaitAll([]chan struct{}{r.spool.close()}, wait)
}
