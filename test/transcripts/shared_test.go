package transcripts

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policies"
)

// A peer keeps the data that an end gets. As a client, it agrees to what the telnet command does, and refuses the rest.
type peer struct {
	decoder codec.Decoder
	agreed  map[[2]byte]bool
	data    []byte
}

func (p *peer) hear(wire string) (reply []byte) {
	for rest := []byte(wire); len(rest) > 0; {
		event, n := p.decoder.Next(rest)
		rest = rest[n:]
		if event.Kind == codec.Data {
			p.data = append(p.data, event.Data...)
		}
		side := [2]byte{byte(event.Command.Answer(true)), byte(event.Option)}
		if event.Kind != codec.Negotiation || p.agreed[side] == event.Command.Affirms() {
			continue
		}
		p.agreed[side] = event.Command.Affirms() && (event.Option == codec.Binary || event.Option == codec.NAWS ||
			event.Command == codec.WILL && event.Option == codec.Echo)
		if reply = codec.AppendNegotiation(reply, event.Command.Answer(p.agreed[side]), event.Option); p.agreed[side] &&
			event.Option == codec.NAWS {
			reply = codec.AppendSub(reply, codec.NAWS, []byte{0, 20, 0, 9})
		}
	}
	return reply
}

type turn struct{ end, wire string }

func exchange(t *testing.T, keys string, turns []turn) (data [2]string) {
	t.Helper()
	config := loadRoute(t, keys)
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, config, nil)
		client, host := &peer{agreed: map[[2]byte]bool{}}, &peer{agreed: map[[2]byte]bool{}}
		for _, turn := range append([]turn{{"host", ""}}, turns...) {
			_, _ = s.conns[turn.end].Write([]byte(turn.wire)) // the data shows a failure
			for range 3 {
				time.Sleep(300 * time.Millisecond)
				synctest.Wait()
				host.hear(s.inboxes["host"].take())
				_, _ = s.conns["client"].Write(client.hear(s.inboxes["client"].take()))
			}
		}
		data = [2]string{string(client.data), string(host.data)}
	})
	return data
}

func TestALoneClientCannotTellThatItsConsoleIsShared(t *testing.T) {
	commands := []string{
		"\xff\xfb\x00", "\xff\xfd\x00", "\xff\xfc\x00", "\xff\xfb\x01", "\xff\xfd\x1f", "\xff\xfd\x18", "\xff\xf9",
		"\xff\xf2",
		"\xff\xfd\x0b\xff\xfa\x0b\x01\x05\x09\xff\xf0", "\xff\xfd\x0c\xff\xfa\x0c\x01\x00\xff\xf0",
		"\xff\xfd\x0d\xff\xfa\x0d\x01\xfb\xff\xf0", "\xff\xfe\x0b",
	}
	text := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(append([]string{"\xff\xff", "\x1b[6n", "\x05", "**\x18B00"},
		testkit.TextFragments...)), 1, 12),
		func(parts []string) string { return strings.Join(parts, "") })
	var cases []func(*testing.T)
	testkit.Property(t, func(t *rapid.T) {
		keys := "policy: " + rapid.SampledFrom(policies.Names()).Draw(t, "policy") +
			rapid.SampledFrom([]string{"", "", ", listen_protocol: raw"}).Draw(t, "client")
		turns := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) turn {
			if rapid.IntRange(0, 2).Draw(t, "command") == 0 {
				return turn{"host", rapid.SampledFrom(commands).Draw(t, "command")}
			}
			return turn{rapid.SampledFrom([]string{"host", "host", "client"}).Draw(t, "end"), text.Draw(t, "text")}
		}), 1, 12).Draw(t, "turns")
		cases = append(cases, func(t *testing.T) {
			t.Helper()
			if alone, shared := exchange(t, keys, turns), exchange(t, keys+", shared: true", turns); shared != alone {
				t.Fatalf("%s, %q\n got %q\nwant %q", keys, turns, shared, alone)
			}
		})
	})
	for _, play := range cases { // a simulated clock needs the test's own T
		play(t)
	}
}
