package nvt

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

func hear(e *End, wire []byte) (answers, data []byte) {
	for len(wire) > 0 {
		var event Event
		event, wire = e.Next(wire)
		answers = append(answers, e.Answer(event)...)
		if event.Kind == codec.Data {
			data = e.Unframe(data, event.Data)
		}
	}
	return answers, data
}

func TestAnEndAnswersEachRequestOnce(t *testing.T) {
	const doWindow, askType = "\xff\xfd\x1f", "\xff\xfa\x18\x01\xff\xf0"
	e := &End{Terminal: "vt52"}
	e.Accept(codec.WILL, codec.NAWS, codec.TerminalType)
	if told := e.Resize(Window{255, 24}); len(told) > 0 {
		t.Errorf("an end that has not asked is told %q", told)
	}
	for _, turn := range [][2]string{
		{askType, ""},
		{"\xff\xfd\x18" + askType, "\xff\xfb\x18\xff\xfa\x18\x00vt52\xff\xf0"},
		{doWindow + doWindow, "\xff\xfb\x1f\xff\xfa\x1f\x00\xff\xff\x00\x18\xff\xf0"},
		{"\xff\xfe\x1f\xff\xfe\x1f", "\xff\xfc\x1f"},
		{"\xff\xfb\x01\xff\xfc\x01", "\xff\xfe\x01"},
		{strings.Repeat("\xff\xfb\x05", 700), strings.Repeat("\xff\xfe\x05", 599)},
		{"x\xff\xfb\x05", "\xff\xfe\x05"},
	} {
		if got, _ := hear(e, []byte(turn[0])); string(got) != turn[1] {
			t.Errorf("%.40q is answered by %.40q, want %.40q", turn[0], got, turn[1])
		}
	}
}

func TestFramedDataComesBackExactly(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		sent := testkit.Joined("\r", "\n", "\x00", "\xff", "a").Draw(t, "data")
		var sender, receiver End
		var got []byte
		for _, piece := range testkit.Cuts()["random"](sent) {
			if sender.NeedsFraming(piece) {
				piece = sender.Frame(nil, piece)
			}
			_, data := hear(&receiver, piece)
			got = append(got, data...)
		}
		if !bytes.Equal(got, sent) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestAnOverlongOrCutSubnegotiationHasNoPayload(t *testing.T) {
	for body, want := range map[string]string{
		"a\xff\xff\xff\xf0": "a\xff", "a\xff\xf1": "", strings.Repeat("a", 1025) + "\xff\xf0": "",
	} {
		var e End
		got := ""
		for wire := []byte("\xff\xfa\x18" + body); len(wire) > 0; {
			var event Event
			event, wire = e.Next(wire)
			got += string(event.Payload)
		}
		if got != want {
			t.Errorf("%.20q has the payload %.20q", body, got)
		}
	}
}
