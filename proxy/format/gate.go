package format

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
)

// The gate holds output for wait and pause.
type gate struct {
	lines   int  // LFs since the receiver's last key, while pausing
	waiting bool // a waited-on character has gone out since that key
	held    bool // output has reached the shut gate
	noKeys  bool // no key can come any more
}

func (g *gate) open() { *g = gate{noKeys: g.noKeys} }

func (f *Formatter) pageFull() bool {
	return f.rules.pauseAfter > 0 && f.gate.lines >= f.rules.pauseAfter
}

func (f *Formatter) gateShut() bool { return !f.gate.noKeys && (f.gate.waiting || f.pageFull()) }

// Held reports whether the last call to [Formatter.Format] stopped to wait for a key.
func (f *Formatter) Held() bool { return f.gate.held }

// WantsKeys reports whether [Formatter.Key] can have any effect.
func (f *Formatter) WantsKeys() bool { return f.rules.pauseAfter > 0 || f.rules.waits() }

// Key says that the receiver sent a character. It reports whether that ended a
// pause, in which case the character is meant for the proxy alone.
func (f *Formatter) Key() (swallow bool) {
	swallow = f.gate.held && f.pageFull()
	if swallow {
		f.count(codec.NAOP)
	}
	f.gate.open()
	return swallow
}

// NoMoreKeys ends all waiting and pausing for good.
func (f *Formatter) NoMoreKeys() { f.gate = gate{noKeys: true} }

// Discard drops pending output, for a Synch, and ends a wait or pause. Padding for
// characters that have gone out is still sent.
func (f *Formatter) Discard() {
	if f.Pending() {
		f.todo = slices.DeleteFunc(f.todo, func(t task) bool { return t.phase != phaseWrite && t.phase != phaseSettleCR })
		f.last = otherInput
		if f.line.afterCR {
			f.last = afterCR
		}
	}
	if f.gateShut() {
		f.gate.open()
	}
}
