package transcripts

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// An act is one thing that happens in a live session: an end sends, closes or vanishes, or time passes.
type act struct {
	end, wire string
	pause     time.Duration
}

const password = "QZJXQZJX"

var (
	hostCommands = []string{
		"\xff\xfb\x01", "\xff\xfc\x01", "\xff\xfd\x1f", "\xff\xfb\x00", "\xff\xf9", "\xff\xf2", "\xff\xfd\x0c",
		"\xff\xfa\x0c\x01\x00\xff\xf0", "\xff\xfd\x18", "cmd> ", "q", "Q", "\x1b[?2004h", "\x1b%-12345X",
	}
	clientCommands = []string{
		"\xff\xfd\x01", "\xff\xfe\x01", "\xff\xfb\x1f\xff\xfa\x1f\x00\x14\x00\x05\xff\xf0", "\xff\xfc\x1f",
		"\xff\xfd\x00",
		"\xff\xf4", "\xff\xf5", "\xff\xfb\x18", "\xff\xfa\x18\x00vt100\xff\xf0", "\xff\xfb\x0c", "\xff\xf1",
		// These come from faulty clients, and leave a subnegotiation open.
		"\xff\xfa\x1f\x00\x50\x00\xff\xff\xf0", "\xff\xfa\x18\x00vt", "\xff\xfa\x0c\x00",
	}
	typedKeys = []string{
		password, "q", " ", "\r\n", "\r\x00", "\r", "\n", "\x03", "\x7f", "\x1b", "\x1b[A", "\x1b[O", "\x14", "\x14w",
		"é",
		"\x13", "\x11", "\xff\xff", strings.Repeat("paste ", 20),
	}
	pauses = []time.Duration{
		0, 0, 300 * time.Microsecond, 19 * time.Millisecond, 20 * time.Millisecond, 99500 * time.Microsecond,
		100 * time.Millisecond, 260 * time.Millisecond, 2 * time.Second, 16 * time.Second,
	}
)

func joinedFrom(fragments []string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(fragments), 1, 6), func(parts []string) string {
		return strings.Join(parts, "")
	})
}

var anyAct = rapid.Custom(func(t *rapid.T) act {
	a := act{pause: rapid.SampledFrom(pauses).Draw(t, "pause")}
	switch rapid.IntRange(0, 6).Draw(t, "kind") {
	case 0:
		a.end, a.wire = "host", rapid.SampledFrom(hostCommands).Draw(t, "command")
	case 1:
		a.end, a.wire = "client", rapid.SampledFrom(clientCommands).Draw(t, "command")
	case 2, 3:
		a.end, a.wire = "client", joinedFrom(typedKeys).Draw(t, "keys")
	default:
		a.end, a.wire = "host", joinedFrom(testkit.TextFragments).Draw(t, "text")
	}
	return a
})

var anyRoute = rapid.Custom(func(t *rapid.T) string {
	choices := rapid.SliceOfN(rapid.Byte(), testkit.OutputKeyCount, testkit.OutputKeyCount).Draw(t, "choices")
	pick := func(what string, values ...string) string { return rapid.SampledFrom(values).Draw(t, what) }
	own := fmt.Sprintf("{charset: {%s}, to_client: {%s%s}, to_host: {%s}}", testkit.Charset(choices),
		pick("pace", "", "", "rate: 30, ", "rate: 300, discard_on: [ETX], ", "line_delay: 10ms, ",
			"flow_control: xonxoff, ", "flow_control: xonxoff, rate: 30, discard_on: [ETX], "),
		testkit.OutputKeys(choices), pick("input", "", "", "", "rate: 10", "case: upper"))
	return "policy: " + pick("policy", append(policies.Names(), slices.Repeat([]string{own}, 20)...)...) +
		pick("route", "", "", "", ", listen_protocol: raw", ", shared: true", ", shared: true, escape: ^T",
			", rules: [{terminal: vt100, policy: teletype-33}]")
})

// traceOf plays a live session, ends it in one of several ways, and returns its trace.
func traceOf(t *testing.T, config *policy.Config, showsInput bool, acts []act, ending string) (trace string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var written inbox
		s := newStageWith(t, config, proxy.Options{Trace: &written, TraceInput: showsInput})
		queues := map[string]chan string{}
		for end, conn := range s.conns {
			queue := make(chan string, len(acts))
			queues[end] = queue
			defer close(queue)
			go func() {
				for wire := range queue {
					_, _ = io.WriteString(conn, wire) // the session may have ended
				}
			}()
		}
		for _, a := range acts {
			synctest.Wait()
			time.Sleep(a.pause)
			queues[a.end] <- a.wire
		}
		synctest.Wait()
		switch end, how, _ := strings.Cut(ending, " "); how {
		case "closes":
			_ = s.conns[end].CloseWrite()
		case "vanishes":
			_ = s.conns[end].Close()
		case "disconnects":
			s.server.Disconnect(1)
		case "stops":
			trace = written.take()
		}
		time.Sleep(300 * time.Millisecond)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		_ = s.server.Shutdown(ctx) // it reports the session that it cuts off
		trace = cmp.Or(trace, written.take())
	})
	return trace
}

func TestARealTracePassesUnderTheConfigThatMadeIt(t *testing.T) {
	var cases []func()
	testkit.Property(t, func(rt *rapid.T) {
		keys, showsInput := anyRoute.Draw(rt, "route"), rapid.IntRange(0, 3).Draw(rt, "input") == 3
		acts := rapid.SliceOfN(anyAct, 4, 25).Draw(rt, "acts")
		ending := rapid.SampledFrom([]string{
			"host closes", "client closes", "host vanishes", "client vanishes", "operator disconnects", "trace stops",
			"shutdown",
		}).Draw(rt, "ending")
		cases = append(cases, func() {
			config := loadRoute(t, keys)
			trace := traceOf(t, config, showsInput, acts, ending)
			if shown := regexp.MustCompile(`QZJ|81 90 74`).FindString(trace); !showsInput && shown != "" {
				t.Fatalf("%s: the trace shows %q\n%s", keys, shown, trace)
			}
			_, err := proxy.ReplayWith(io.Discard, "trace", strings.NewReader(trace), proxy.ReplayOptions{
				Routes: config.Routes, Check: []policy.Direction{policy.ToClient, policy.ToHost},
			})
			played, _, _ := strings.Cut(trace, "ended by the proxy")
			if err != nil && (strings.Contains(played, "proxy > ") ||
				!strings.Contains(err.Error(), "nothing to check")) {
				t.Fatalf("%s, %s: %v\n%s", keys, ending, err, trace)
			}
		})
	})
	for _, play := range cases { // a simulated clock needs the test's own T
		play()
	}
}
