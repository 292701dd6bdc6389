package hub

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// A rig plays a console's host and clients by hand.
type rig struct {
	*console
	t   rapid.TB
	now time.Duration
}

func newRig(t rapid.TB, history int) *rig {
	p, err := policy.Load("default")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{console: newConsole(Settings{Policy: p, History: history, Terminal: policy.Terminal{Type: "vt100"}}), t: t, now: time.Hour}
	r.connected()
	return r
}

func (r *rig) add(watches bool) *client {
	return r.join(Joining{Watches: watches, History: policy.MaxHistory})
}

func (r *rig) hostSends(wire string)        { r.fromHost([]byte(wire), r.now) }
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
	const answer, queries = "\xff\xfa\xfe \xff\xf0", "\x1b[6n\x1b[>c\x05\x1b]11;?\a\x1bP$qm\x1b\\"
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
	if r.leave(first); r.keyboard != nil {
		t.Error("a watcher got the keyboard")
	}
}

func TestALateClientGetsWhatTheHostAgreedAndSuggested(t *testing.T) {
	const stops = "\xff\xfd\x0b\xff\xfa\x0b\x01\x05\x09\xff\xf0"
	r := newRig(t, 100)
	r.hostSends("\xff\xfb\x01\xff\xfb\x56\xff\xfd\x28\xff\xfb\x26\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0" + stops + "a\a\x1b[6n\x1b]52;c;eA==\ab\xff\xff")
	r.hostGets("\xff\xfd\x01\xff\xfe\x56\xff\xfc\x28\xff\xfe\x26\xff\xfb\x18\xff\xfa\x18\x00vt100\xff\xf0\xff\xfb\x0b\xff\xfa\x0b\x00\x00\xff\xf0")
	late := r.add(false)
	r.gets(late, "\xff\xfb\x01"+stops+"ab\xff\xff")
	r.sends(late, "\xff\xfe\x01\xff\xfb\x0b\xff\xfb\x0d\xff\xfa\x0d\x00\xfb\xff\xf0")
	r.gets(late, "\xff\xfe\x0d")
	r.hostGets("")
}

func TestATransferIsBetweenTheHostAndOneClient(t *testing.T) {
	const header, end = "**\x18B00000000000000\r\n", "**\x18B0800000000022d\r\nOO"
	r := newRig(t, 100)
	other, owner := r.add(false), r.add(false)
	r.sends(owner, "sz\r\n")
	r.hostSends(header + "secret")
	r.sends(other, "x")
	r.hostGets("sz\r\n")
	r.hostSends(strings.Repeat("x", readAhead))
	r.gets(other, "**\x18"+string(notice("a file transfer has begun; its data is not shown")))
	if slow := r.awaited(r.now); len(slow) != 1 || slow[0] != owner {
		t.Errorf("the host waits for %v", slow)
	}
	r.hostSends(end + "$ ")
	r.gets(owner, header+"secret"+strings.Repeat("x", readAhead)+end+"$ ")
	r.gets(other, "$ ")
	r.gets(r.add(true), "*$ ")
	r.sends(other, "y")
	r.hostGets("y")
}

func TestAClientThatFallsBehindGetsOneGap(t *testing.T) {
	r := newRig(t, 0)
	quick, stalled, watcher := r.add(false), r.add(false), r.add(true)
	for block := strings.Repeat("x", 1<<20); r.gaps < 2; r.gets(quick, block) {
		if r.hostSends(block); len(r.awaited(r.now)) == 0 {
			t.Fatal("the host is read ahead of every client")
		}
	}
	r.hostSends("\x1b[?1049h")
	for _, k := range []*client{stalled, watcher} {
		r.gets(k, "\x1b[?1049h"+string(notice("output is missing here, since this client fell behind")))
	}
	r.hostSends("now")
	r.gets(stalled, "now")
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
	r.gets(r.add(true), string(notice("gone")))
	r.connected()
	r.hostGets("")
	r.gets(k, string(notice("gone"))+"\xff\xfc\x01"+string(notice("the host is back")))
}

var lasting = []string{"word ", "a line of text\r\n", "\r\n", "端末", "\x1b[1;31m", "\x1b]0;title\a", "\x1b[?1049h", "\x1b[?1049l"}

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
		// It must start where a part does, or else between two characters of text, on the screen that the host was on.
		alternate, start := "", 0
		for _, part := range append(parts, "\x1b") {
			for i := range part {
				rest := all[start+i:]
				if (i == 0 || part[0] != '\x1b') && got == alternate+rest && utf8.ValidString(rest) && start+i <= joins && start+i >= joins-limit-len("\x1b]0;title\a") {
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
	if slow := r.awaited(r.now); len(slow) > 0 {
		t.Error("the host waits for a watcher")
	}
	typist := r.add(false)
	r.sends(watcher, dataMark+"\xff\xf4\xff\xf3a")
	r.hostGets("")
	r.sends(typist, dataMark)
	r.hostGets(dataMark)
}
