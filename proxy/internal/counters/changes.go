package counters

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// A Key is a policy key that changes data. The first nine are the NAO options, by [codec.Option.NAOIndex].
type Key uint8

// The keys that are not NAO options.
const (
	BareLF = Key(codec.NAOCount) + iota
	BareCR
	LineEnd
	HighBit
	Escapes
	Controls
	Charset
	Map
	Case
	CarriageControl
	Pager
	Refill
	Backspace
	FlowControl
	keyCount
)

var keyNames = [keyCount]string{
	BareLF: "bare_lf", BareCR: "bare_cr", LineEnd: "line_end", HighBit: "high_bit", Escapes: "escapes",
	Controls: "controls", Charset: "charset", Map: "map", Case: "case", CarriageControl: "carriage_control",
	Pager: "pager", Refill: "refill", Backspace: "backspace", FlowControl: "flow_control",
}

// String returns the key as a policy file spells it.
func (k Key) String() string {
	if k < BareLF {
		return policy.Key(codec.NAOL + codec.Option(k))
	}
	return keyNames[k]
}

// Changes counts how often each [Key] has changed the data of one direction.
type Changes [keyCount]uint64

// A Suspension is a reason why data passes unformatted.
type Suspension uint8

// The reasons.
const (
	NotSuspended Suspension = iota
	Binary
	ComPort
	BlockMode
	Tunnel
	FileTransfer
	PrintJob
	VT52
	AlternateScreen
	suspensionCount
)

var suspensionNames = [suspensionCount]string{
	Binary: "binary", ComPort: "com_port", BlockMode: "block_mode", Tunnel: "tunnel", FileTransfer: "file_transfer",
	PrintJob: "print_job", VT52: "vt52", AlternateScreen: "alternate_screen",
}

// String returns the word for s in logs and metrics.
func (s Suspension) String() string { return suspensionNames[s] }

// Suspensions yields every reason.
func Suspensions(yield func(Suspension) bool) {
	for s := NotSuspended + 1; s < suspensionCount; s++ {
		if !yield(s) {
			return
		}
	}
}
