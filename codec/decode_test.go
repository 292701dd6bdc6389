package codec_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

type decoded struct {
	events        []string
	wire, encoded []byte
}

// decode joins neighbouring data events, since only those depend on how the input is split into reads.
func decode(pieces [][]byte) decoded {
	var decoder codec.Decoder
	var got decoded
	previous := codec.NoEvent
	for _, piece := range pieces {
		for len(piece) > 0 {
			event, n := decoder.Next(piece)
			piece = piece[n:]
			got.wire = append(got.wire, event.Wire...)
			got.encoded = codec.AppendEvent(got.encoded, event)
			if event.Kind == codec.NoEvent {
				continue
			}
			if event.Data == nil || event.Kind != previous {
				got.events = append(got.events, label(event))
			}
			got.events[len(got.events)-1] += string(event.Data)
			previous = event.Kind
		}
	}
	rest := decoder.Flush()
	got.wire, got.encoded = append(got.wire, rest...), append(got.encoded, rest...)
	return got
}

func label(e codec.Event) string {
	return map[codec.EventKind]string{
		codec.Data:        "data:",
		codec.Signal:      e.Command.String(),
		codec.Negotiation: fmt.Sprint(e.Command, " ", e.Option),
		codec.SubBegin:    "SB " + e.Option.String(),
		codec.SubData:     "payload:",
		codec.SubEnd:      "end",
		codec.SubCut:      "cut",
	}[e.Kind]
}

var decodeCases = map[string][]string{
	"a\xff\xffb":                        {"data:a\xffb"},
	"a\xff\xf9\xff\xfb\x01b":            {"data:a", "GA", "WILL ECHO", "data:b"},
	"\xff\xfd\xff\xff\x07":              {"DO 255", "7"},
	"\xff\xfa\x0c\x01\xff\xff\xff\xf0x": {"SB NAOHTD", "payload:\x01\xff", "end", "data:x"},
	"\xff\xfa\x18a\xff\xfe\x03b": {
		"SB TERMINAL-TYPE", "payload:a", "cut", "DONT SUPPRESS-GO-AHEAD", "data:b",
	},
	"\xff\xfa\x18\xff\xfa\x1f\xff\xf0":     {"SB TERMINAL-TYPE", "cut", "SB NAWS", "end"},
	"\xff\xfa\xff\xf0a":                    {"SB 255", "end", "data:a"},
	"\xff\xfa\xff\xffa\xff\xf0\xff\xf0end": {"SB 255", "payload:\xffa", "end", "SE", "data:end"},
	"a\xff\xfb":                            {"data:a"},
}

func TestDecodeEvents(t *testing.T) {
	for input, want := range decodeCases {
		for name, cut := range testkit.Cuts() {
			if diff := cmp.Diff(want, decode(cut([]byte(input))).events); diff != "" {
				t.Errorf("%q, %s:\n%s", input, name, diff)
			}
		}
	}
}

func checkDecoding(t rapid.TB, input []byte) {
	whole := decode([][]byte{input})
	for name, cut := range testkit.Cuts() {
		got := decode(cut(input))
		if !bytes.Equal(got.wire, input) || !bytes.Equal(got.encoded, input) {
			t.Fatalf("%s: %q came back as wire %q, encoded %q", name, input, got.wire, got.encoded)
		}
		if !slices.Equal(got.events, whole.events) {
			t.Fatalf("%s: events %q, but whole %q", name, got.events, whole.events)
		}
	}
}

func TestDecodeThenEncodeGivesTheInput(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		checkDecoding(t, testkit.Joined("\xff", "\xff\xfa", "\xff\xf0", "\xff\xfb", "text").Draw(t, "input"))
	})
}

func FuzzDecoder(f *testing.F) {
	for input := range decodeCases {
		f.Add([]byte(input))
	}
	f.Fuzz(func(t *testing.T, input []byte) { checkDecoding(t, input) })
}

func TestParseOption(t *testing.T) {
	for text, want := range map[string]codec.Option{
		"linemode": 34, "38": 38, "Start-TLS": 46, "ttype": 24, "new_environ": 39,
	} {
		if got, ok := codec.ParseOption(text); !ok || got != want {
			t.Errorf("ParseOption(%q) = %d, %t; want %d", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "256", "-1", "linemod"} {
		if got, ok := codec.ParseOption(text); ok {
			t.Errorf("ParseOption(%q) = %d, want none", text, got)
		}
	}
}
