package hub

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

func command(key byte) string { return string(codec.AppendSub(nil, nvt.Escaped, []byte{key})) }

func newExclusiveRig(t rapid.TB, history int) *rig {
	r := newRig(t, history)
	r.settings.Name = "vax"
	r.settings.Exclusive = true
	r.configure(r.settings)
	return r
}

func (r *rig) addNamed(name string, watches bool) *client {
	return r.join(Joining{
		Name: name, Session: r.joined + 1, Watches: watches, History: policy.MaxHistory, Escape: 'T' - '@',
	})
}

func (r *rig) isTold(k *client, line string) {
	r.t.Helper()
	r.gets(k, string(notice(line)))
}

func TestTheKeyboardIsKeptTakenAndReleased(t *testing.T) {
	r := newExclusiveRig(t, 100)
	r.hostSends("$ ")
	one, two := r.addNamed("one", false), r.addNamed("two", false)
	for _, k := range []*client{one, two} {
		r.gets(k, "$ "+string(notice("this is vax; nobody has the keyboard; ^T ? for help")))
	}
	r.sends(two, "rm -v ")
	for _, wait := range []time.Duration{3 * time.Second, time.Second} {
		r.now += wait
		r.sends(one, "ls keep\r\n\xff\xfa\xfe \xff\xf0"+command('b'))
	}
	r.hostGets("rm -v ")
	r.isTold(one, "two (session 2) has the keyboard, so your keys are dropped; ^T t takes it")

	r.sends(one, command('t')+"\x15"+command('b'))
	r.hostGets("\x15\xff\xf3")
	r.isTold(one, "you have the keyboard")
	r.isTold(two, "one (session 1) has taken the keyboard")
	r.sends(two, command('r'))
	r.isTold(two, "one (session 1) has the keyboard")

	watcher := r.addNamed("three", true)
	r.gets(watcher, "$ "+string(notice("this is vax; you only watch; ^T ? for help")))
	for _, key := range []byte("trb?x") {
		r.sends(watcher, command(key))
		r.isTold(watcher, "after ^T: ? help, w who is on, q leave")
	}
	r.sends(one, command('r')+"\xff\xfa\xfe \xff\xf0")
	r.sends(watcher, command('w'))
	r.isTold(watcher,
		"on this console: one (session 1), two (session 2), three (session 3) watching; nobody has the keyboard")
	r.sends(two, "a"+command('q')+"b")
	r.hostGets(" a")

	want := "[the host is connected]$ [one (session 1) joined][two (session 2) joined][two (session 2) has the " +
		"keyboard]" +
		"[one (session 1) has the keyboard][one (session 1) sent a break][three (session 3) joined to watch]" +
		"[one (session 1) released the keyboard][two (session 2) has the keyboard][two (session 2) left]"
	if r.log.String() != want {
		t.Errorf("the log is %s", r.log.String())
	}
}

func TestARouteWithNoEscapeCannotTakeTheKeyboard(t *testing.T) {
	r := newExclusiveRig(t, 0)
	r.sends(r.add(false), "a")
	r.sends(r.add(false), command('t')+"b")
	r.hostGets("a")
}

func TestAReloadToAnyoneFreesTheKeyboard(t *testing.T) {
	r := newExclusiveRig(t, 0)
	r.sends(r.add(false), "a")
	settings := r.settings
	settings.Exclusive = false
	r.configure(settings)
	r.sends(r.add(false), "b")
	r.hostGets("ab")
}

func TestAClientThatHasClosedItsSideIsHeardButKeepsNoKeyboard(t *testing.T) {
	r := newExclusiveRig(t, 0)
	closed := r.add(false)
	r.stopTyping(closed)
	r.sends(closed, "a")
	r.sends(r.add(false), "b")
	r.hostGets("ab")
}

func TestTheKeysOfTwoClientsNeverMix(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		const nobody = -1
		r, holder := newExclusiveRig(t, 0), nobody
		clients := []*client{
			r.addNamed("a", false), r.addNamed("b", false), r.addNamed("c", false), r.addNamed("d", true),
		}
		for range 40 {
			i := rapid.IntRange(0, len(clients)-1).Draw(t, "client")
			k, key, want := clients[i], string(rune('a'+i)), ""
			mayType := !k.Watches && (holder == nobody || holder == i)
			switch action := rapid.SampledFrom([]string{"key", "key", "answer", "t", "r", "b", "w", "q"}).Draw(t,
				"action"); action {
			case "key", "b":
				wire := map[string][2]string{"key": {key, key}, "b": {command('b'), "\xff\xf3"}}[action]
				r.sends(k, wire[0])
				if mayType {
					holder, want = i, wire[1]
				}
			case "answer":
				r.sends(k, "\xff\xfa\xfe"+key+"\xff\xf0")
				if holder == i || mayType && r.keyboard.owner == k {
					want = key
				}
			default:
				r.sends(k, command(action[0]))
				if action == "t" && !k.Watches {
					holder = i
				} else if holder == i && (action == "r" || action == "q") {
					holder = nobody
				}
			}
			if k.hasLeft {
				clients[i] = r.addNamed(key, k.Watches)
			}
			r.hostGets(want)
		}
	})
}

// FuzzHub plays any bytes from the host and three clients. A watcher must never be heard, and all who read must get all
// of the last line.
func FuzzHub(f *testing.F) {
	f.Add([]byte("\x00$ \x1b[?1049h\x1b[6n\x1d\x01ls\r\n\x1d\x02" + command('t') + "\x1d\x03x\x1d\x04\x1d\x05\x1d\x06"))
	f.Add([]byte("\x00" + testkit.ZHexHeader(0, 0) + "\x1d\x01" + testkit.ZHexHeader(1, 0) +
		"\x1d\x00\xff\xfd\x1f\x1d\x07"))
	f.Fuzz(func(t *testing.T, script []byte) {
		r := newExclusiveRig(t, 64)
		r.settings.Exclusive = len(script)%2 == 0
		r.configure(r.settings)
		clients := []*client{r.addNamed("a", false), r.addNamed("b", false), r.addNamed("c", true)}
		reconnect := func() {
			r.lost("the host is lost")
			r.connected()
		}
		for step := range strings.SplitSeq(string(script), "\x1d") {
			if step == "" {
				continue
			}
			r.toHost = nil
			switch kind, data := step[0]%8, step[1:]; kind {
			case 0:
				r.hostSends(data)
			case 1, 2:
				r.sends(clients[kind-1], data)
			case 3:
				r.sends(clients[2], data)
				r.hostGets("")
			case 4:
				reconnect()
			case 5:
				r.leave(clients[0])
				clients[0] = r.addNamed("a", false)
			case 6:
				r.stopTyping(clients[1])
			default:
				r.now += 20 * time.Second
				r.expireTransfer(r.now)
			}
		}
		reconnect()
		r.hostSends("login: ")
		for _, k := range r.clients {
			if got := r.take(k); !strings.HasSuffix(got, "login: ") {
				t.Fatalf("client %d got %q", k.number, got)
			}
		}
	})
}

func TestAKeyboardAlone(t *testing.T) {
	one, two := &client{number: 1}, &client{number: 2}
	clients, k := []*client{one, two}, keyboard{exclusive: true}
	if k.owner = k.next(clients); k.owner != one || k.shown() != nil || !k.mayType(two, true) {
		t.Fatal("before anyone types, the earliest client should answer queries and keep nobody out")
	}
	k.claim(two, clients)
	if k.owner = k.next(clients); k.shown() != two || k.mayType(one, false) {
		t.Fatal("the first to type does not keep it")
	}
	if !one.revoked.Load() || two.revoked.Load() {
		t.Fatal("a claim should revoke the keys that the others have queued, and only those")
	}
	if k.release(one) || !k.release(two) || !k.mayType(one, true) {
		t.Fatal("only its keeper should be able to release it")
	}
	if k.inFile = true; k.mayType(one, true) || !k.mayType(one, false) {
		t.Fatal("a transfer should keep the others out only while it moves")
	}
}

func TestInputThatWasOnItsWayAtARevocationTakesNoKeyboard(t *testing.T) {
	r := newRig(t, 0)
	paster, typist := r.add(false), r.add(false)
	r.sends(typist, "a")
	paster.isVoid = true
	r.sends(paster, "the rest of a paste")
	r.hostGets("a")
	if r.keyboard.owner != typist || !paster.droppedKeys.Load() {
		t.Error("the paste took the keyboard, or its loss is not known")
	}
}
