package format

import (
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/printer"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

// This file holds the methods for a relay that has a clock. The proxy's own relay uses the engine directly, and most
// programs need none of them. They remain because they were released; do not add more.

// StandsAside says why formatting is suspended because of what the sender is drawing, or returns "".
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) StandsAside() string { return f.engine.WhySuspended() }

// Work returns how much the formatter has done, in units of about one byte on its slow path. It is
// at most a fixed multiple of the bytes read and written, so a caller can share out time without a clock.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Work() uint64 { return f.engine.Work }

// LimitWork makes [Formatter.Format] stop early once it has done about this many more units of work.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) LimitWork(more uint64) { f.engine.WorkLimit = f.engine.Work + more }

// Buffered returns about how many bytes the formatter has consumed and not yet output.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Buffered() int { return f.engine.Buffered() }

// Paused reports whether output is held at the end of a page.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) Paused() bool { return f.Held() && f.engine.Pausing() }

// SetTime gives the time, from any fixed moment. Without it there is no delay after a line.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) SetTime(now time.Duration) { f.engine.SetTime(now) }

// DelayedUntil returns when the delay after a line is over, or zero if there is none.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) DelayedUntil() time.Duration { return f.engine.DelayedUntil() }

// HoldsLine reports whether text is held because the sender may yet add to it or redraw it. The
// number changes whenever such text has gone out, so that the caller can limit the time for each.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) HoldsLine() (number uint32, holds bool) { return f.engine.HoldsLine() }

// ReleaseLine makes the held line pending, when nothing else is. If the line is a pager's
// prompt, it drops the line instead and returns what to send to the sender, after any answers to its queries.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) ReleaseLine(why Cause) (answer string) {
	answers, key := f.engine.ReleaseLine(stage.Cause(why))
	return string(answers) + key
}

// KeyGap says that the sender has paused between keys, so that an ESC before was a key by itself.
//
// Deprecated: it is for a relay with a clock. Use [Writer], or package proxy.
func (f *Formatter) KeyGap() { f.engine.KeyGap() }

// The results of [Formatter.StandsAside].
const (
	AlternateScreen = printer.AlternateScreen
	VT52            = printer.VT52
)

// A Cause is why a line should be held no longer.
type Cause uint8

// The causes.
const (
	// Silent: the sender has paused, so a pager's prompt is answered.
	Silent Cause = iota
	// Overdue: the sender is still sending, and the line has been held long enough. A pager's prompt stays held.
	Overdue
	// Command: a Telnet command must be sent after the line. A prompt stays held, and so does a line that would have to
	// be sent again from its start.
	Command
	// Forced: all of it must go.
	Forced
)

// SetDirection says which way the data goes; the default is to the client. Toward the host,
// escape sequences are cursor keys, and no sign that a screen is being drawn.
func (f *Formatter) SetDirection(d policy.Direction) { f.engine.SetDirection(d) }

// SetWindow gives the size of the receiver's screen, for the next [Formatter.Assign]. Zero is unknown.
func (f *Formatter) SetWindow(columns, lines uint16) { f.engine.SetWindow(columns, lines) }
