package hub

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
)

type unobserved struct{ core.Observer }

func (unobserved) Tracing() bool               { return false }
func (unobserved) Worked(codec.Option, uint64) {}

// A pacedClient has a real session between its keys and the console, and drives that as the relay does.
type pacedClient struct {
	*client
	session *core.Session
}

func (r *rig) addPaced(keys string) pacedClient {
	p, err := policy.Parse("p", []byte("to_host: {"+keys+"}"))
	if err != nil {
		r.t.Fatal(err)
	}
	k := r.addNamed("k", false)
	return pacedClient{k, core.New(p, unobserved{}, core.Client{Shared: true, Escape: k.Escape})}
}

func (r *rig) types(k pacedClient, keys string) {
	stream := k.session.Stream(policy.ToHost)
	stream.Feed([]byte(keys), false, time.Second)
	for result := (core.Result{}); result.Need != core.NeedInput; r.sends(k.client, string(result.Out)) {
		if k.revoked.Swap(false) {
			k.session.DropInput()
		}
		result, _ = stream.Step(make([]byte, 4096), r.now) // only negotiation can fail
	}
}

var pacings = []string{"rate: 30", "line_delay: 500ms", "rate: 30, carriage_return: {pad: 2}"}

// Each paste has a letter of its own, so the host's input shows whose keys came when.
func TestPacedKeysAreJudgedWhenTheyArrive(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		const nobody = -1
		r, holder, pacing := newExclusiveRig(t, 0), nobody, rapid.SampledFrom(pacings).Draw(t, "pacing")
		clients := []pacedClient{r.addPaced(pacing), r.addPaced(pacing), r.addPaced(pacing)}
		owed := "" // the holder's keys that were accepted and have yet to reach the host
		lineEnds := strings.NewReplacer("\r", "", "\n", "", "\x00", "")
		pass := func(steps int) {
			for range steps {
				r.now += 100 * time.Millisecond
				for _, k := range clients {
					r.types(k, "")
				}
			}
			got := lineEnds.Replace(string(r.takeInput()))
			if !strings.HasPrefix(owed, got) {
				t.Fatalf("the host got %q, and was owed %q", got, owed)
			}
			owed = owed[len(got):]
		}
		for letter := 'A'; letter <= 'Z'; letter++ {
			i := rapid.IntRange(0, len(clients)-1).Draw(t, "client")
			switch action := rapid.SampledFrom([]string{"paste", "paste", "t", "r", "q", "host"}).Draw(t, "action"); action {
			case "paste":
				r.types(clients[i], strings.Repeat(string(letter)+"\r\n", 4))
				if r.host != nil && (holder == nobody || holder == i) {
					holder, owed = i, owed+strings.Repeat(string(letter), 4)
				}
			case "host":
				if owed = ""; r.host == nil {
					r.connected()
				} else {
					r.lost("gone")
				}
			default:
				r.types(clients[i], "\x14"+action)
				if action == "t" && holder != i {
					holder, owed = i, ""
				} else if action != "t" && holder == i {
					holder, owed = nobody, ""
				}
				if clients[i].hasLeft != (action == "q") || (r.holder == clients[i].client) != (holder == i) {
					t.Fatalf("%s has not acted at once", action)
				}
			}
			if clients[i].hasLeft {
				clients[i] = r.addPaced(pacing)
			}
			pass(rapid.IntRange(0, 8).Draw(t, "time"))
		}
		if pass(600); owed != "" {
			t.Fatalf("%q never reached the host", owed)
		}
	})
}

func TestPacingMakesNoReportIntoTyping(t *testing.T) {
	const report = "\x1b[<35;10;20M"
	for _, pacing := range pacings {
		r := newExclusiveRig(t, 0)
		k := r.addPaced(pacing)
		r.types(k, report)
		if r.hostGets(report); r.holder != nil {
			t.Errorf("%s: the mouse has taken the keyboard", pacing)
		}
	}
}
