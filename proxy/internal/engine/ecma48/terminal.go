package ecma48

// The private modes that a [Terminal] follows. Three of them select the alternate screen.
const (
	plainScreen, clearedScreen, savingScreen = 47, 1047, 1049
	// BracketedPaste is the mode that line editors turn on while they read a line.
	BracketedPaste = 2004
)

// A Terminal is the state of a terminal that decides what the proxy may do to its output: which screen
// it shows, whether it is printing, and bracketed paste. The zero value is a terminal that was just reset.
type Terminal struct {
	screen   uint16
	printing bool
	pasting  bool
}

// IsScreenMode reports whether a private mode selects the alternate screen.
func IsScreenMode(mode uint16) bool {
	return mode == plainScreen || mode == clearedScreen || mode == savingScreen
}

// Follow applies a whole sequence to the state. A terminal that is printing obeys only the end of that.
func (t *Terminal) Follow(op Op) {
	switch {
	case t.printing:
		t.printing = op.Kind != StopPrinting
	case op.Kind == StartPrinting:
		t.printing = true
	case op.Kind == Reset:
		*t = Terminal{}
	case op.Kind == SetModes || op.Kind == ResetModes:
		for _, mode := range op.Modes {
			t.SetMode(mode, op.Kind == SetModes)
		}
	}
}

// SetMode sets or clears a private mode, if it is bracketed paste or an alternate screen.
func (t *Terminal) SetMode(mode uint16, on bool) {
	switch {
	case mode == BracketedPaste:
		t.pasting = on
	case IsScreenMode(mode) && on:
		t.screen = mode
	case IsScreenMode(mode):
		t.screen = 0
	}
}

// EndPrinting is for a long silence, since the program that printed may have died, and for data that
// was not followed, since the end may have been in it.
func (t *Terminal) EndPrinting() { t.printing = false }

// Screen returns the mode that has turned the alternate screen on, or zero on the main screen.
func (t Terminal) Screen() uint16 { return t.screen }

// OnAlternateScreen reports whether the alternate screen is on.
func (t Terminal) OnAlternateScreen() bool { return t.screen != 0 }

// Printing reports whether the terminal hands all data to its printer.
func (t Terminal) Printing() bool { return t.printing }

// BracketsPastes reports whether bracketed paste is on.
func (t Terminal) BracketsPastes() bool { return t.pasting }
