package hub

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// A rig plays a console's host and clients by hand.
type rig struct {
	*console
	t   rapid.TB
	now time.Duration
	log *textLog
}

func newRig(t rapid.TB, history int) *rig {
	p, err := policy.Load("default")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, now: time.Hour, log: &textLog{}}
	r.console = newConsole(Settings{Policy: p, History: history, Terminal: policy.Terminal{Type: "vt100"}, Log: r.log})
	r.connected()
	return r
}

func (r *rig) add(watches bool) *client {
	return r.join(Joining{Watches: watches, History: policy.MaxHistory})
}

func (r *rig) hostSends(wire string) { r.fromHost([]byte(wire), r.now) }
func (r *rig) holdsHost() bool {
	slow, _ := r.awaited()
	return len(slow) > 0
}

// A textLog keeps text as it is, and marks in brackets.
type textLog struct{ strings.Builder }

func (l *textLog) Write(text []byte, _ nvt.Window) { l.Builder.Write(text) }
func (l *textLog) Mark(text string, _ bool)        { l.WriteString("[" + text + "]") }
func (*textLog) CatchUp()                          {}

func (r *rig) sends(k *client, wire string) { r.fromClient(k, []byte(wire), r.now) }

func (r *rig) take(k *client) (all string) {
	for dst := make([]byte, 0, 2*roomForSegment); k.hasOutput(); {
		all += string(r.read(k, dst))
	}
	return all
}

func (r *rig) gets(k *client, want string) {
	r.t.Helper()
	if got := r.take(k); got != want {
		r.t.Fatalf("client %d got %.200q\nwant %.200q", k.number, got, want)
	}
}

func (r *rig) hostGets(want string) {
	r.t.Helper()
	if got := string(r.toHost); got != want {
		r.t.Fatalf("the host got %q\nwant %q", got, want)
	}
	r.toHost = nil
}

func TestOnlyTheKeyboardIsAskedAndHeardFor(t *testing.T) {
	const answer, queries = "\xff\xfa\xfe \xff\xf0", "\x1b[\"v\x1b[&u\x1b[255n\x1b_Gi=31,a=q;AAAA\x1b\\\x9b6n" +
		"\x1b[6n\x1b[>c\x05\x1b]11;?\a\x1bP$qm\x1b\\"
	window := func(columns string) string { return "\xff\xfa\x1f\x00" + columns + "\x00\x18\xff\xf0" }
	r := newRig(t, 0)
	watcher, first, second := r.add(true), r.add(false), r.add(false)
	r.hostSends("\xff\xfd\x1f")
	r.hostGets("\xff\xfb\x1f")
	for k, columns := range map[*client]string{watcher: "W", first: "P", second: "Q"} {
		r.gets(k, "\xff\xfd\x1f")
		r.sends(k, "\xff\xfb\x1f"+window(columns)+answer)
	}
	r.hostGets(window("P") + " ")

	r.sends(watcher, "x\xff\xf3")
	r.sends(second, "y")
	r.sends(first, answer+window("R"))
	r.hostGets(window("Q") + "y")
	for _, b := range []byte("a" + queries + "\x1b[mb") {
		r.hostSends(string([]byte{b}))
	}
	r.gets(second, "a"+queries+"\x1b[mb")
	r.gets(first, "a\x1b[mb")
	r.gets(watcher, "a\x1b[mb")

	r.stopTyping(second)
	r.hostGets(window("R"))
	if r.leave(first); r.keyboard.owner != nil {
		t.Error("a watcher got the keyboard")
	}
}

func TestALateClientGetsWhatTheHostAgreedAndSuggested(t *testing.T) {
	const stops = "\xff\xfd\x0b\xff\xfa\x0b\x01\x05\x09\xff\xf0"
	r := newRig(t, 100)
	r.hostSends("\xff\xfb\x01\xff\xfb\x56\xff\xfd\x28\xff\xfb\x26\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0" + stops +
		"a\a\x1b[6n\x1b]52;c;eA==\ab\xff\xff")
	r.hostGets("\xff\xfd\x01\xff\xfe\x56\xff\xfc\x28\xff\xfe\x26\xff\xfb\x18" +
		"\xff\xfa\x18\x00vt100\xff\xf0\xff\xfb\x0b\xff\xfa\x0b\x00\x00\xff\xf0")
	late := r.add(false)
	r.gets(late, "\xff\xfb\x01"+stops+"ab\xff\xff")
	r.sends(late, "\xff\xfe\x01\xff\xfb\x0b\xff\xfb\x0d\xff\xfa\x0d\x00\xfb\xff\xf0")
	r.gets(late, "\xff\xfe\x0d")
	r.hostGets("")
}

func TestAClientThatFallsBehindGetsAGapAndThenWhatALateOneGets(t *testing.T) {
	r := newRig(t, 10)
	quick, stalled, watcher := r.add(false), r.add(false), r.add(true)
	r.hostSends("\x1b[?1049h")
	r.take(stalled)
	r.take(quick)
	for block := strings.Repeat("x", 1<<20); r.gaps < 2; r.gets(quick, block) {
		r.hostSends(block)
		if !r.holdsHost() {
			t.Fatal("the host is read ahead of every client")
		}
	}
	r.hostSends("\x1b[?1049l\x1b[?1h\r\nlogin: ")
	gap := string(notice("output is missing here, since this client fell behind")) + "\x1b[?1hlogin: "
	r.gets(watcher, gap)
	r.gets(stalled, "\x1b[?1049l"+gap)
	r.hostSends("now")
	r.gets(stalled, "now")
}

func TestOneReadIsNeverAGap(t *testing.T) {
	for _, line := range []string{"a\r\n\xff\xf9", "a\x1b[6n"} {
		r := newRig(t, 0)
		typist := r.add(false)
		for range 3 {
			r.hostSends(strings.Repeat(line, 50_000))
			r.gets(typist, strings.Repeat(line, 50_000))
		}
	}
}

func TestHowLongAStalledTypistIsWaitedFor(t *testing.T) {
	r := newRig(t, 0)
	r.add(false)
	waits := func(want time.Duration) {
		t.Helper()
		if slow, patience := r.awaited(); len(slow) != 1 || patience != want {
			t.Fatalf("%d clients are awaited for %s", len(slow), patience)
		}
	}
	r.hostSends(strings.Repeat("x", readAhead))
	waits(shortStall)
	r.hostSends(strings.Repeat("x", maxBehind))
	waits(longStall)
	r.add(true) // who reads, and must not be held up
	waits(shortStall)
}

func TestHistoryOnlyDraws(t *testing.T) {
	for sent, kept := range map[string]string{

		"\x1b[0i\x1b[3J\x1b[8;30;90t\x1b[#|\x1b]9;x\a\x1b]0;title\a\x1bPq~\x1b\\\x1b[?3h\x1b[>1;2m\x12\a": "",

		"\x1b[5ifor the printer\x1b[m\r\n\x1b[4i":         "",
		"\x1b[\x005\x7fipaper\x1b[4i":                     "",
		"\x1b[1m\x1b[2;9r\x1bc":                           "\x1b[1m\x1b[2;9r\x1b7\x1b[r\x1b8\x1b[0m\x1b[H\x1b[2J",
		"\x1b[?3;1049;1004h":                              "\x1b[?1049h",
		"\u009b5i":                                        "\u00a05i",
		"\x1b[2J\x1b[3;4H\x1b[38:5:1m\x1b(0\x0e\x1bM\t\b": "\x1b[2J\x1b[3;4H\x1b[38:5:1m\x1b(0\x0e\x1bM\t\b",
		"\x9b6n\x9d0;title\x9c\x9a\x9b1m端\u065b":          "\x1b[1m端\u065b",
		"\x1bX stray\x1b[1m":                              " stray\x1b[1m",
		"\x1bX marks the spot\r\n":                        " marks the spot\r\n",
	} {
		for name, cut := range testkit.Cuts() {
			r := newRig(t, 1000)
			for _, read := range cut([]byte("a" + sent + "b")) {
				r.hostSends(string(read))
			}
			if got := r.take(r.add(true)); got != "a"+kept+"b" {
				t.Errorf("%q, %s: got %q", sent, name, got)
			}
		}
	}
}

func TestALateClientGetsTheModesAndALostHostTakesThemBack(t *testing.T) {
	for history, text := range map[int]string{0: "", 10: "last\r\n$ "} {
		r := newRig(t, history)
		r.hostSends("\x1b[?1h\x1b=\x1b[?2004;1002h\x1b[?25l\x1b[2;23r\x1b[1;38;5;9;44m\x1b)0\x0e\x1b[?7l" +
			strings.Repeat("a line\r\n", 2000) + "last\r\n$ ")
		late := r.add(false)
		r.gets(late,
			"\x1b[?1h\x1b[?7l\x1b[?25l\x1b[?2004h\x1b7\x1b[2;23r\x1b8\x1b[?1002h\x1b=\x1b)0\x0e\x1b[0;1;38;5;9;44m"+
				text)
		r.lost("gone")
		r.gets(late, "\x1b[?1l\x1b[?7h\x1b[?25h\x1b[?2004l\x1b7\x1b[r\x1b8\x1b[?1002l\x1b>\x1b)B\x0f\x1b[0m"+
			string(notice(r.down)))
	}
}

func TestAReportTakesNoKeyboardAndAYTIsAnsweredToOne(t *testing.T) {
	r := newRig(t, 0)
	typist, other := r.add(false), r.add(false)
	r.sends(typist, "\x1b[O")
	r.sends(other, "\x1b[I\x1b[?1;2c\x1b[3;4R\x1b]11;rgb:0/0/0\x1b\\\x1b[<35;1;2M\xff\xf6")
	r.sends(other, "\x1b[MC*%\x1b[67;10;5M\x1b[>4;2m\x1b[<0;1;2M\x1b[<0;1;2m\x1b[97;1:3u")
	r.hostGets("\x1b[O")
	r.gets(other, "\r\n[naoproxy: yes]\r\n")
	r.gets(typist, "")
	r.sends(other, "\x1b[I\x1b[A")
	r.hostGets("\x1b[A")
	if r.keyboard.owner != other {
		t.Error("a cursor key did not take the keyboard")
	}
}

func TestALostHostIsToldOfOnce(t *testing.T) {
	r := newRig(t, 0)
	k := r.add(false)
	r.hostSends("\xff\xfb\x01")
	r.gets(k, "\xff\xfb\x01")
	r.sends(k, "\xff\xfd\x01")
	r.lost("gone")
	r.lost("still gone")
	r.sends(k, "dropped")
	r.gets(r.add(true), string(notice("gone; the proxy keeps trying")))
	r.connected()
	r.hostGets("")
	r.gets(k, string(notice("gone; the proxy keeps trying"))+"\xff\xfc\x01"+string(notice("the host is back")))
}

var lasting = []string{"word ", "a line of text\r\n", "\r\n", "端末", "\x1b[12;31H", "\x1b[?1049h", "\x1b[?1049l"}

func TestHistoryAndLiveOutputJoinWithNothingLostOrDoubled(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		parts := rapid.SliceOfN(rapid.SampledFrom(lasting), 0, 300).Draw(t, "output")
		all, limit := strings.Join(parts, ""), rapid.IntRange(30, 400).Draw(t, "history")
		joins := rapid.IntRange(0, len(all)).Draw(t, "joins")
		r := newRig(t, limit)
		for _, piece := range testkit.Cuts()["random"]([]byte(all[:joins])) {
			r.hostSends(string(piece))
		}
		k := r.add(false)
		r.hostSends(all[joins:])
		got := r.take(k)
		// The history must start at the start of a part, or between two characters of text. It must also put the client
		// on the screen that the host was on.
		alternate, start := "", 0
		for _, part := range append(parts, "\x1b") {
			for i := range part {
				rest := all[start+i:]
				if (i == 0 || part[0] != '\x1b') && got == alternate+rest && utf8.ValidString(rest) &&
					start+i <= joins && start+i >= joins-limit-len("\x1b[?1049h") {
					return
				}
			}
			if start += len(part); strings.HasPrefix(part, "\x1b[?1049") {
				alternate = map[byte]string{'h': part}[part[len(part)-1]]
			}
		}
		t.Fatalf("after %d bytes of %q, got %q", joins, all, got)
	})
}

func TestAWatcherNeitherReachesNorHoldsBackTheHost(t *testing.T) {
	const dataMark = "\xff\xf2"
	r := newRig(t, 0)
	watcher := r.add(true)
	r.hostSends(strings.Repeat("x", 2*readAhead))
	if r.holdsHost() {
		t.Error("the host waits for a watcher")
	}
	typist := r.add(false)
	r.sends(watcher, dataMark+"\xff\xf4\xff\xf3a")
	r.hostGets("")
	r.sends(typist, dataMark)
	r.hostGets(dataMark)
}

func TestAReportHoldsNoControls(t *testing.T) {
	for _, keys := range []string{
		"\x1b]\x15halt\r\a", "\x1bP\x7f\x1b\\", "\x1b]a\x8d\a", "\x1b[M \r ", "\x1b[M \x8d ",
	} {
		r := newRig(t, 0)
		if r.sends(r.add(false), keys); !strings.Contains(r.log.String(), "has the keyboard") {
			t.Errorf("%q has reached the host unmarked", keys)
		}
	}
	r := newRig(t, 0)
	r.hostSends("\x1b[?1003h")
	if r.sends(r.add(false), "\x1b[MC\x8d\x7f\x1b[MC\xc2\x80!"); strings.Contains(r.log.String(), "has the keyboard") {
		t.Error("the mouse has taken the keyboard in a wide window")
	}
}

func TestEightBitControlsAreTextWhereTheCharacterSetSaysSo(t *testing.T) {
	const sent = "a\x9b6n\x9d0;t\x9cb"
	for set, kept := range map[string]string{"latin1": "ab", "iso-8859-2": "ab", "cp437": sent, "shift-jis": sent} {
		r := newRig(t, 100)
		p, err := policy.LoadWith("default", "charset.host="+set)
		testkit.Check(t, err)
		r.settings.Policy = p
		r.configure(r.settings)
		r.hostSends(sent)
		r.gets(r.add(true), kept)
	}
}

func TestANoticeIsShownWholeInsideASequence(t *testing.T) {
	r := newRig(t, 0)
	k := r.addNamed("a", false)
	r.hostSends("\x1b[?1049;1000h\x1b[>4;2m\x1b]0;ti")
	r.take(k)
	r.sends(k, command('r'))
	r.hostSends("tle\a\x1b[")
	r.gets(k, "\x18"+string(notice("anyone may type on this console"))+"\x1b]0;title\a\x1b[")
	r.sends(k, command('q'))
	if want := "\x18\x1b[?1049l\x1b[?1000l\x1b[>4m" + string(notice("you have left")); string(k.own) != want {
		t.Errorf("a client that leaves gets %q", k.own)
	}
}

func TestAnOpaqueHistoryIsReplayedWithNoModes(t *testing.T) {
	r := newRig(t, 4)
	settings := r.settings
	opaque := *settings.Policy
	opaque.Outputs[policy.ToClient].Escapes = policy.PlainEscapes
	settings.Policy = &opaque
	r.configure(settings)
	r.hostSends("\x1b[1mpage\n\x1fEab")
	r.gets(r.add(false), "\x1fEab")
}
