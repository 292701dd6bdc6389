package traceline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/visible"
)

// A View turns one direction of one connection into the lines of a trace.
type View struct {
	Telnet visible.Telnet
	Ends   string // from [From] or [To]
	// OfConsole says that the other end is a shared console. What the proxy and the console say to each other
	// is then shown as notes, since no host has sent or received it.
	OfConsole bool

	decoder codec.Decoder
	payload []byte // of such a message, so far
}

// Append appends whole lines. Each starts with prefix.
func (v *View) Append(dst []byte, prefix string, wire []byte) []byte {
	if !v.OfConsole {
		return v.appendBytes(dst, prefix, wire)
	}
	var relayed []byte
	for len(wire) > 0 {
		event, n := v.decoder.Next(wire)
		wire = wire[n:]
		switch {
		case event.Kind < codec.SubBegin || !nvt.IsPrivate(event.Option):
			relayed = append(relayed, event.Wire...)
		case event.Kind == codec.SubData:
			v.payload = append(v.payload, event.Data...)
		case event.Kind != codec.SubBegin:
			dst = v.appendMessage(v.appendBytes(dst, prefix, relayed), prefix, event.Option)
			relayed, v.payload = nil, nil
		}
	}
	return v.appendBytes(dst, prefix, relayed)
}

func (v *View) appendBytes(dst []byte, prefix string, wire []byte) []byte {
	start := prefix + v.Ends
	lines := v.Telnet.Append(append(dst, start...), wire, "\n"+start)
	if len(lines) == len(dst)+len(start) {
		return dst
	}
	return append(lines, '\n')
}

func (v *View) appendMessage(dst []byte, prefix string, option codec.Option) []byte {
	if option == nvt.Hints {
		for _, hint := range v.payload {
			dst = fmt.Appendf(dst, "%s%s%s\n", prefix, Console, describeHint(nvt.Hint(hint)))
		}
		return dst
	}
	keys := visible.Telnet{Private: v.Telnet.Private}
	word := map[codec.Option]string{nvt.Answers: Answer, nvt.Escaped: Command}[option]
	return fmt.Appendf(dst, "%s%s%s\n", prefix, word, keys.Append(nil, codec.AppendData(nil, v.payload), ""))
}

const liveOutput = "live output"

// The index of each is the number of its bit in an [nvt.Hint].
var hintWords = []string{"the host means its bare LFs", "history", "a fresh start"}

func describeHint(hint nvt.Hint) string {
	var words []string
	if hint&nvt.InHistory == 0 {
		words = append(words, liveOutput)
	}
	for bit, word := range hintWords {
		if hint&(1<<bit) != 0 {
			words = append(words, word)
		}
	}
	return strings.Join(words, ", ")
}

// ParseHint reads the text of a [Console] note.
func ParseHint(text string) (hint nvt.Hint, err error) {
	for word := range strings.SplitSeq(strings.TrimSpace(text), ", ") {
		if bit := slices.Index(hintWords, word); bit >= 0 {
			hint |= 1 << bit
		} else if word != liveOutput {
			return 0, fmt.Errorf("%.40q is nothing that a console says", word)
		}
	}
	return hint, nil
}

// Skip forgets any unfinished command, since bytes have been left out.
func (v *View) Skip() {
	v.Telnet = visible.Telnet{Private: v.Telnet.Private, Distrusts: true}
	v.decoder, v.payload = codec.Decoder{}, nil
}
