package codec_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
)

func TestEveryValueOfEveryOption(t *testing.T) {
	meanings := map[codec.Option]string{
		codec.NAOL:   "self,1,250,251,252,253,unlimited,keep",
		codec.NAOP:   "self,1,250,251,252,253,unlimited,keep",
		codec.NAOCRD: "self,pad 1,pad 250,absent,discard,absent,wait,keep",
		codec.NAOHTS: "self,stops 1,stops 250,absent,absent,absent,absent,keep",
		codec.NAOHTD: "self,pad 1,pad 250,space,discard,simulate,wait,keep",
		codec.NAOFFD: "self,pad 1,pad 250,newline,discard,simulate,wait,keep",
		codec.NAOVTS: "self,stops 1,stops 250,absent,absent,absent,absent,keep",
		codec.NAOVTD: "self,pad 1,pad 250,newline,discard,simulate,wait,keep",
		codec.NAOLFD: "self,pad 1,pad 250,absent,discard,simulate,wait,keep",
	}
	for _, option := range codec.NAOOptions() {
		var got []string
		for n := range 256 {
			payload := []byte{byte(n)}
			value, err := codec.ParseValue(option, payload)
			if (err != nil) != (value.Kind == codec.Absent) {
				t.Errorf("%s %d: value %s with error %v", option, n, value, err)
			}
			if back := codec.AppendValue(nil, option, value); err == nil && !bytes.Equal(back, payload) {
				t.Errorf("%s %d is written as %d", option, n, back)
			}
			if n < 2 || n >= 250 {
				got = append(got, value.String())
			}
		}
		if got := strings.Join(got, ","); got != meanings[option] {
			t.Errorf("%s: got %s, want %s", option, got, meanings[option])
		}
	}
}

func TestOnlyStopListsTakeSeveralValues(t *testing.T) {
	if got, err := codec.ParseValue(codec.NAOHTS, []byte{12, 5, 12}); err != nil || got.List != "\x05\x0c" {
		t.Errorf("got %s, %v; want stops 5 12", got, err)
	}
	for option, payload := range map[codec.Option][]byte{
		codec.NAOHTS: {5, 0}, codec.NAOVTS: {5, 255}, codec.NAOLFD: {1, 2}, codec.NAOL: {}, codec.Echo: {1},
	} {
		if got, err := codec.ParseValue(option, payload); err == nil {
			t.Errorf("%s %d was read as %s", option, payload, got)
		}
	}
}

func TestValuesBeyondTheWire(t *testing.T) {
	for _, c := range []struct {
		option codec.Option
		value  codec.Value
		want   []byte
	}{
		{codec.NAOL, codec.Value{Kind: codec.Size, N: 254}, []byte{255}},
		{codec.NAOHTS, codec.Value{Kind: codec.Every, N: 83}, []byte{84, 167, 250}},
		{codec.NAOVTS, codec.Value{Kind: codec.Every, N: 250}, []byte{255}},
		{codec.NAOCRD, codec.Value{Kind: codec.Simulate}, []byte{255}},
	} {
		if got := codec.AppendValue(nil, c.option, c.value); !bytes.Equal(got, c.want) {
			t.Errorf("%s %s is written as %d, want %d", c.option, c.value, got, c.want)
		}
	}
}
