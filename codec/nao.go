package codec

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// NAOCount is the number of NAO options. They run from [NAOL] to [NAOLFD].
const NAOCount = int(NAOLFD-NAOL) + 1

// NAOOptions yields the nine options in order, each with its [Option.NAOIndex].
func NAOOptions() iter.Seq2[int, Option] {
	return func(yield func(int, Option) bool) {
		for i := range NAOCount {
			if !yield(i, NAOL+Option(i)) {
				return
			}
		}
	}
}

// IsNAO reports whether o is one of the nine NAO options.
func (o Option) IsNAO() bool { return o >= NAOL && o <= NAOLFD }

// NAOIndex returns the place of a NAO option in an array of [NAOCount] elements.
func (o Option) NAOIndex() int { return int(o - NAOL) }

// A Role is the first byte of a NAO subnegotiation: who is speaking.
type Role byte

// The data sender says DO and DS; the data receiver says WILL and DR.
const (
	DR Role = 0
	DS Role = 1
)

// String returns "DR" or "DS".
func (r Role) String() string {
	if r == DS {
		return "DS"
	}
	return "DR"
}

// A ValueKind is what a [Value] asks for.
type ValueKind uint8

// Every kind but Absent and Self is a suggestion.
const (
	Absent    ValueKind = iota // no value
	Self                       // 0: the speaker will handle it
	Keep                       // 255: the other party handles it, in any way
	Pad                        // N NULs after the character
	Space                      // one space in its place
	Newline                    // CR LF in its place
	Discard                    // nothing in its place
	Simulate                   // other characters that move the head as far
	Wait                       // hold output until the receiver sends a character
	Size                       // N columns or lines
	Unlimited                  // no limit on columns or lines
	Stops                      // the listed stops
	Every                      // a stop at N+1, 2N+1 and so on; sent as Stops
)

var kindNames = [...]string{
	"absent", "self", "keep", "pad", "space", "newline", "discard", "simulate", "wait",
	"size", "unlimited", "stops", "every",
}

// String returns the word that a policy uses for k.
func (k ValueKind) String() string { return kindNames[k] }

// Limits of what the wire can carry.
const (
	MaxCount = 250 // the largest pad and the last stop
	maxSize  = 253
)

// meanings gives, for each option, the kind of the values 1-250, 251, 252, 253 and 254.
var meanings = [NAOCount][5]ValueKind{
	0:             {Size, Size, Size, Size, Unlimited}, // NAOL
	NAOP - NAOL:   {Size, Size, Size, Size, Unlimited},
	NAOCRD - NAOL: {Pad, Absent, Discard, Absent, Wait},
	NAOHTS - NAOL: {Stops},
	NAOHTD - NAOL: {Pad, Space, Discard, Simulate, Wait},
	NAOFFD - NAOL: {Pad, Newline, Discard, Simulate, Wait},
	NAOVTS - NAOL: {Stops},
	NAOVTD - NAOL: {Pad, Newline, Discard, Simulate, Wait},
	NAOLFD - NAOL: {Pad, Absent, Discard, Simulate, Wait},
}

// Allows reports whether o is a NAO option that has values of kind k.
func (o Option) Allows(k ValueKind) bool {
	if !o.IsNAO() || k == Absent {
		return false
	}
	if k == Every {
		k = Stops
	}
	return k == Self || k == Keep || slices.Contains(meanings[o.NAOIndex()][:], k)
}

// A Value is what a NAO option is set to. Values compare with ==.
type Value struct {
	Kind ValueKind
	N    uint16 // for Pad, Size and Every
	List string // for Stops: one byte for each, ascending; see [StopsAt]
}

// StopsAt returns the value for a list of stops, sorted and without repeats.
func StopsAt(stops ...byte) Value {
	return Value{Kind: Stops, List: string(slices.Compact(slices.Sorted(slices.Values(stops))))}
}

// IsSuggestion reports whether v hands the work to the other party.
func (v Value) IsSuggestion() bool { return v.Kind >= Keep }

// IsSpecific reports whether v is a suggestion that also says how to do the work.
func (v Value) IsSpecific() bool { return v.Kind > Keep }

// String returns v in the words of a policy.
func (v Value) String() string {
	switch v.Kind {
	case Size:
		return strconv.Itoa(int(v.N))
	case Pad, Every:
		return fmt.Sprintf("%s %d", v.Kind, v.N)
	case Stops:
		return "stops " + strings.Trim(fmt.Sprintf("%d", []byte(v.List)), "[]")
	default:
		return v.Kind.String()
	}
}

// ParseValue reads what follows DS or DR in a subnegotiation of option o.
// Its errors never quote the payload: an unterminated one can hold session data.
func ParseValue(o Option, payload []byte) (Value, error) {
	switch {
	case !o.IsNAO():
		return Value{}, fmt.Errorf("%s is not a NAO option", o)
	case len(payload) == 0:
		return Value{}, errors.New("the value is missing")
	case o.Allows(Stops) && slices.Min(payload) > 0 && slices.Max(payload) <= MaxCount:
		return StopsAt(payload...), nil
	case len(payload) > 1 && o.Allows(Stops):
		return Value{}, errors.New("each stop must be from 1 to 250")
	case len(payload) > 1:
		return Value{}, fmt.Errorf("%s takes one value", o)
	case payload[0] == 0:
		return Value{Kind: Self}, nil
	case payload[0] == 255:
		return Value{Kind: Keep}, nil
	}
	switch kind := meanings[o.NAOIndex()][max(0, int(payload[0])-MaxCount)]; kind {
	case Absent:
		return Value{}, fmt.Errorf("%s does not allow that value", o)
	case Pad, Size:
		return Value{Kind: kind, N: uint16(payload[0])}, nil
	default:
		return Value{Kind: kind}, nil
	}
}

// AppendValue appends the payload that follows DS or DR to express v for option o. A value that the wire format cannot
// carry, such as a size above 253 or a kind that o lacks, is sent as 255.
func AppendValue(dst []byte, o Option, v Value) []byte {
	switch {
	case !o.Allows(v.Kind):
	case v.Kind == Self:
		return append(dst, 0)
	case v.Kind == Pad && v.N <= MaxCount, v.Kind == Size && v.N <= maxSize:
		return append(dst, byte(v.N))
	case v.Kind == Stops && v.List != "":
		return append(dst, v.List...)
	case v.Kind == Every && v.N > 0 && v.N < MaxCount:
		for stop := v.N + 1; stop <= MaxCount; stop += v.N {
			dst = append(dst, byte(stop))
		}
		return dst
	default:
		if above := slices.Index(meanings[o.NAOIndex()][:], v.Kind); above > 0 {
			return append(dst, byte(MaxCount+above))
		}
	}
	return append(dst, 255)
}
