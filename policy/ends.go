package policy

import (
	"cmp"
	"fmt"
	"strings"
)

// A Protocol is what one end of a route speaks.
type Protocol uint8

// The protocols. A serial line is always raw.
const (
	TelnetProtocol Protocol = iota
	RawProtocol
	SSHProtocol // for listening only
)

var protocolWords = []string{"telnet", "raw", "ssh"}

// String returns the word that a config uses for p.
func (p Protocol) String() string { return protocolWords[p] }

// A Terminal is what the host is told about a client that cannot say it in Telnet. Zero is unknown.
type Terminal struct {
	Type           string
	Columns, Lines uint16
}

// IsTerminalType reports whether a name can be sent as a terminal type: 1 to 40 printable ASCII characters.
func IsTerminalType(name string) bool {
	return name != "" && len(name) <= 40 && !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' })
}

// Serial is the settings of a serial line. The zero value is 9600 baud, 8N1, with no flow control.
type Serial struct {
	Baud     int
	DataBits int
	Parity   Parity
	StopBits int
	Flow     Flow
}

const minBaud, maxBaud = 45, 4_000_000

func (s *Serial) fill() {
	s.Baud = cmp.Or(s.Baud, 9600)
	s.DataBits = cmp.Or(s.DataBits, 8)
	s.StopBits = cmp.Or(s.StopBits, 1)
}

func (s Serial) isPossible() bool {
	hasBits := s.DataBits >= 5 && s.DataBits <= 8 && s.StopBits >= 1 && s.StopBits <= 2
	return hasBits && s.Baud >= minBaud && s.Baud <= maxBaud && s.Parity <= SpaceParity && s.Flow <= RTSCTS
}

// CharactersPerSecond returns how fast the line is, rounded up.
func (s Serial) CharactersPerSecond() int {
	bits := 1 + s.DataBits + s.StopBits
	if s.Parity != NoParity {
		bits++
	}
	return (s.Baud + bits - 1) / bits
}

// String describes the settings in words.
func (s Serial) String() string {
	return fmt.Sprintf("%d baud, %d data bits, parity %s, stop bits %d, flow %s", s.Baud, s.DataBits, s.Parity,
		s.StopBits, s.Flow)
}

// A Parity is the check bit of a serial line.
type Parity uint8

// The parities.
const (
	NoParity Parity = iota
	EvenParity
	OddParity
	MarkParity
	SpaceParity
)

var parityWords = []string{"none", "even", "odd", "mark", "space"}

// String returns the word that a config uses for p.
func (p Parity) String() string { return parityWords[p] }

// A Flow is how a serial device stops and starts output.
type Flow uint8

// The kinds of flow control.
const (
	NoFlow Flow = iota
	XonXoff
	RTSCTS
)

var flowWords = []string{"none", "xonxoff", "rtscts"}

// String returns the word that a config uses for f.
func (f Flow) String() string { return flowWords[f] }
