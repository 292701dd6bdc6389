// Package codec turns the bytes of a Telnet connection into events and back,
// and reads and writes the values of the nine NAO options. It does no I/O.
package codec

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A Command is the byte that follows IAC.
type Command byte

// The commands of RFC 854.
const (
	SE Command = iota + 240
	NOP
	DM
	BRK
	IP
	AO
	AYT
	EC
	EL
	GA
	SB
	WILL
	WONT
	DO
	DONT
	IAC
)

var commandNames = [...]string{
	"SE", "NOP", "DM", "BRK", "IP", "AO", "AYT", "EC", "EL", "GA", "SB", "WILL", "WONT", "DO", "DONT", "IAC",
}

// String returns the command's mnemonic, or its number if it has none.
func (c Command) String() string {
	if c < SE {
		return strconv.Itoa(int(c))
	}
	return commandNames[c-SE]
}

// Affirms reports whether c is WILL or DO.
func (c Command) Affirms() bool { return c == WILL || c == DO }

// Answer returns the verb that agrees with or refuses the verb c.
func (c Command) Answer(yes bool) Command {
	verb := WILL
	if c == WILL || c == WONT {
		verb = DO
	}
	if !yes {
		verb++
	}
	return verb
}

// An Option is the subject of a negotiation.
type Option byte

// The options that the proxy acts on or watches.
const (
	Binary          Option = 0
	Echo            Option = 1
	SuppressGoAhead Option = 3
	TimingMark      Option = 6
	NAOL            Option = 8
	NAOP            Option = 9
	NAOCRD          Option = 10
	NAOHTS          Option = 11
	NAOHTD          Option = 12
	NAOFFD          Option = 13
	NAOVTS          Option = 14
	NAOVTD          Option = 15
	NAOLFD          Option = 16
	TerminalType    Option = 24
	EndOfRecord     Option = 25
	NAWS            Option = 31
	Authentication  Option = 37
	Encrypt         Option = 38
	TN3270E         Option = 40
	ComPort         Option = 44
	StartTLS        Option = 46
	Compress        Option = 85
	Compress2       Option = 86
	Compress3       Option = 87
)

var optionNames = map[Option]string{
	Binary: "BINARY", Echo: "ECHO", SuppressGoAhead: "SUPPRESS-GO-AHEAD", 5: "STATUS", TimingMark: "TIMING-MARK",
	NAOL: "NAOL", NAOP: "NAOP", NAOCRD: "NAOCRD", NAOHTS: "NAOHTS", NAOHTD: "NAOHTD",
	NAOFFD: "NAOFFD", NAOVTS: "NAOVTS", NAOVTD: "NAOVTD", NAOLFD: "NAOLFD",
	17: "EXTEND-ASCII", 18: "LOGOUT", 23: "SEND-LOCATION", TerminalType: "TERMINAL-TYPE",
	EndOfRecord: "END-OF-RECORD", NAWS: "NAWS", 32: "TERMINAL-SPEED", 33: "TOGGLE-FLOW-CONTROL",
	34: "LINEMODE", 35: "X-DISPLAY-LOCATION", 36: "ENVIRON", Authentication: "AUTHENTICATION", Encrypt: "ENCRYPT",
	39: "NEW-ENVIRON", TN3270E: "TN3270E", 42: "CHARSET", ComPort: "COM-PORT-OPTION", StartTLS: "START_TLS",
	47: "KERMIT", Compress: "COMPRESS", Compress2: "COMPRESS2", Compress3: "COMPRESS3",
}

var optionAliases = map[string]Option{
	"SGA": SuppressGoAhead, "TTYPE": TerminalType, "EOR": EndOfRecord, "TSPEED": 32, "LFLOW": 33,
	"XDISPLOC": 35, "COMPORT": ComPort, "MCCP": Compress, "MCCP2": Compress2, "MCCP3": Compress3,
}

// String returns the option's name, or its number if it has none.
func (o Option) String() string {
	if name, ok := optionNames[o]; ok {
		return name
	}
	return strconv.Itoa(int(o))
}

// IsCompression reports whether o turns the stream into zlib once it starts.
func (o Option) IsCompression() bool { return o >= Compress && o <= Compress3 }

// OptionNames returns every name that [Option.String] gives, sorted.
func OptionNames() []string { return slices.Sorted(maps.Values(optionNames)) }

// ParseOption reads an option's number, name or usual abbreviation.
// Letter case, hyphens and underscores do not matter.
func ParseOption(text string) (Option, bool) {
	if n, err := strconv.ParseUint(text, 10, 8); err == nil {
		return Option(n), true
	}
	bare := strings.NewReplacer("-", "", "_", "")
	text = bare.Replace(strings.ToUpper(text))
	for option, name := range optionNames {
		if bare.Replace(name) == text {
			return option, true
		}
	}
	option, ok := optionAliases[text]
	return option, ok
}
