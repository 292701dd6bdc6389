package visible_test

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/internal/visible"
)

func TestTextIsSafeAndIndependentOfSplitting(t *testing.T) {
	const want = "a<HT>é<ESC>[2J<0xe9><U+009B><U+202E><DEL><CR><LF><NUL x2>\n中<LF x2>\n"
	for name, cut := range testkit.Cuts() {
		var got strings.Builder
		w := visible.NewWriter(&got)
		for _, piece := range cut([]byte("a\té\x1b[2J\xe9\u009b\u202e\x7f\r\n\x00\x00中\n\n")) {
			if _, err := w.Write(piece); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.Close(); err != nil || got.String() != want {
			t.Errorf("%s: got %q, %v", name, &got, err)
		}
	}
}

func TestCommandsAndPrivateData(t *testing.T) {
	const wire = "pw\xff\xff\xff\xfb\x01\xff\xf2\xff\xfa\x0c\x01\xfd\xff\xf0" +
		"\xff\xfa\x18\x00vt\x1b\xff\xf0\xff\xfa\x27\x00me\xff\xf0"
	const commands = "<IAC WILL ECHO><IAC DM><IAC SB NAOHTD DS 253 IAC SE><IAC SB TERMINAL-TYPE IS vt<ESC> IAC " +
		"SE><IAC SB NEW-ENVIRON "
	for private, want := range map[bool]string{
		false: "pw<0xff>" + commands + "0 109 101 IAC SE>", true: "<hidden x3>" + commands + "<hidden x3>IAC SE>",
	} {
		view := visible.Telnet{Private: private}
		if got := string(view.Append(nil, []byte(wire), "")); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestTextNeverLooksLikeACommand(t *testing.T) {
	var view visible.Telnet
	if got := string(view.Append(nil, []byte("<IAC WILL ECHO>\xff\xfb\x01"), "")); got != "<0x3c>IAC WILL ECHO><IAC "+
		"WILL ECHO>" {
		t.Errorf("got %s", got)
	}
}

func TestAPrivateViewShowsNothingThatWasTyped(t *testing.T) {
	for wire, want := range map[string]string{
		"\xff\xfa\x1f\x00P\x00\x18\xff\xf0":             "<IAC SB NAWS 0 80 0 24 IAC SE>",
		"\xff\xfa\x1f\x00P\x00\xff\xff\xf0pass\xff\xf0": "<IAC SB NAWS <hidden x9>IAC SE>",
		"\xff\xfa\x18\x00vtpass\xff\xf1":                "<IAC SB TERMINAL-TYPE <hidden x7>(cut short)><IAC NOP>",
		"\xffpass":                                      "<IAC 0><hidden x3>",
	} {
		if got := string((&visible.Telnet{Private: true}).Append(nil, []byte(wire), "")); got != want {
			t.Errorf("%q is shown as %q", wire, got)
		}
	}
	relayed := visible.Telnet{Private: true}
	relayed.Append(nil, []byte("\xff\xfa\x18\x00vtpass"), "")
	relayed.Distrusts = true
	if got := string(relayed.Append(nil, []byte("\xff\xf0"), "")); got != "<hidden x7>IAC SE>" {
		t.Errorf("a value that the proxy has closed is shown as %q", got)
	}
}
