package hub

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/core"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
)

type unobserved struct{ core.Observer }

func (unobserved) Tracing() bool                                  { return false }
func (unobserved) Changed(policy.Direction, counters.Key, uint64) {}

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

// A pacedModel says what a console with paced clients must do. Each paste has a letter of its own,
// so the host's input shows whose keys came when.
type pacedModel struct {
	*rig
	clients []pacedClient
	keeper  *client // of the keyboard
	owed    string  // its keys that were accepted, and have yet to reach the host
}

func (m *pacedModel) paste(k pacedClient, letter string) {
	m.types(k, strings.Repeat(letter+"\r\n", 4))
	if m.host != nil && (m.keeper == nil || m.keeper == k.client) {
		m.keeper = k.client
		m.owed += strings.Repeat(letter, 4)
	}
}

func (m *pacedModel) command(k pacedClient, key string) {
	m.types(k, "\x14"+key)
	if key == "t" && m.keeper != k.client {
		m.keeper, m.owed = k.client, ""
	} else if key != "t" && m.keeper == k.client {
		m.keeper, m.owed = nil, ""
	}
	if k.hasLeft != (key == "q") || m.keyboard.keeper() != m.keeper {
		m.t.Fatalf("%s has not acted at once", key)
	}
}

func (m *pacedModel) toggleHost() {
	if m.owed = ""; m.host == nil {
		m.connected()
	} else {
		m.lost("gone")
	}
}

func (m *pacedModel) wait(tenthsOfASecond int) {
	for range tenthsOfASecond {
		m.now += 100 * time.Millisecond
		for _, k := range m.clients {
			m.types(k, "")
		}
	}
	got := strings.NewReplacer("\r", "", "\n", "", "\x00", "").Replace(string(m.takeInput()))
	if !strings.HasPrefix(m.owed, got) {
		m.t.Fatalf("the host got %q, and was owed %q", got, m.owed)
	}
	m.owed = m.owed[len(got):]
}

func TestPacedKeysAreJudgedWhenTheyArrive(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		m, pacing := &pacedModel{rig: newExclusiveRig(t, 0)}, rapid.SampledFrom(pacings).Draw(t, "pacing")
		m.clients = []pacedClient{m.addPaced(pacing), m.addPaced(pacing), m.addPaced(pacing)}
		for letter := 'A'; letter <= 'Z'; letter++ {
			k := &m.clients[rapid.IntRange(0, len(m.clients)-1).Draw(t, "client")]
			switch action := rapid.SampledFrom([]string{"paste", "paste", "t", "r", "q", "host"}).Draw(t,
				"action"); action {
			case "paste":
				m.paste(*k, string(letter))
			case "host":
				m.toggleHost()
			default:
				m.command(*k, action)
			}
			if k.hasLeft {
				*k = m.addPaced(pacing)
			}
			m.wait(rapid.IntRange(0, 8).Draw(t, "time"))
		}
		if m.wait(600); m.owed != "" {
			t.Fatalf("%q never reached the host", m.owed)
		}
	})
}

func TestPacingMakesNoReportIntoTyping(t *testing.T) {
	const report = "\x1b[<35;10;20M"
	for _, pacing := range pacings {
		r := newExclusiveRig(t, 0)
		k := r.addPaced(pacing)
		r.types(k, report)
		if r.hostGets(report); r.keyboard.keeper() != nil {
			t.Errorf("%s: the mouse has taken the keyboard", pacing)
		}
	}
}
