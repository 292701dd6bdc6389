// Package transcripts plays readable sessions through the real server. See README.md.
package transcripts

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

func TestTranscripts(t *testing.T) {
	files, err := filepath.Glob("*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no transcripts", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, session := range strings.Split("\n"+string(text), "\n== ")[1:] {
			name, script, _ := strings.Cut(session, "\n")
			t.Run(file+"/"+name, func(t *testing.T) { play(t, script) })
		}
	}
}

var statement = regexp.MustCompile(`^(policy|route|after|log has|(?:client|host) (?:sends|gets|closes))\s*(.*)$`)

type line struct{ verb, argument string }

func play(t *testing.T, script string) {
	t.Helper()
	var lines []line
	var keys []string
	for text := range strings.Lines(script) {
		text = strings.TrimSpace(text)
		switch match := statement.FindStringSubmatch(text); {
		case text == "" || text[0] == '#':
		case match == nil:
			t.Fatalf("cannot read %q", text)
		case match[1] == "policy":
			keys = append(keys, "policy: "+match[2])
		case match[1] == "route":
			keys = append(keys, match[2])
		default:
			lines = append(lines, line{match[1], match[2]})
		}
	}
	config := loadRoute(t, strings.Join(keys, ", "))
	for name, cut := range testkit.Cuts() {
		synctest.Test(t, func(t *testing.T) {
			s := newStage(t, config, cut)
			for _, l := range append(lines, line{"after", "0s"}) {
				if err := s.perform(l); err != nil {
					t.Fatalf("%s, at %s %.80s: %v\n%s", name, l.verb, l.argument, err, script)
				}
			}
		})
	}
}

func loadRoute(t *testing.T, keys string) *policy.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "config.yaml")
	testkit.Check(t, os.WriteFile(path, []byte("routes: [{listen: 127.0.0.1:1, upstream: 127.0.0.1:2, "+keys+"}]"),
		0o600))
	config, err := policy.LoadConfig(path)
	testkit.Check(t, err)
	return config
}

// A stage is one session between two scripted ends.
type stage struct {
	server  *proxy.Server
	cut     testkit.Cut
	conns   map[string]duplex
	inboxes map[string]*inbox
	log     inbox
	logged  string
}

func newStage(t *testing.T, config *policy.Config, cut testkit.Cut) *stage {
	t.Helper()
	s := newStageWith(t, config, proxy.Options{})
	s.cut = cut
	return s
}

func newStageWith(t *testing.T, config *policy.Config, options proxy.Options) *stage {
	t.Helper()
	s := &stage{conns: map[string]duplex{}, inboxes: map[string]*inbox{}}
	connect := func(end string) net.Conn {
		ours, proxys := newDuplex()
		s.conns[end], s.inboxes[end] = ours, &inbox{}
		go s.inboxes[end].fill(ours)
		t.Cleanup(func() { _ = ours.Close() })
		return proxys
	}
	door, client, host := make(listener), connect("client"), connect("host")
	server := proxy.NewServer(proxy.Options{
		Trace: options.Trace, TraceInput: options.TraceInput,
		Log: &logrus.Logger{
			Out: &s.log, Level: logrus.DebugLevel, Formatter: &logrus.TextFormatter{DisableQuote: true},
		},
		Listen: func(policy.Address) ([]net.Listener, error) { return []net.Listener{door}, nil },
		Dial:   func(context.Context, string, string) (net.Conn, error) { return host, nil },
	})
	if err := server.Apply(config.Routes); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Shutdown(t.Context()) }) // that context is done, so the session is cut off
	s.server = server
	door <- client
	return s
}

func (s *stage) perform(l line) error {
	synctest.Wait()
	end, action, _ := strings.Cut(l.verb, " ")
	switch action {
	case "has":
		if s.logged += s.log.take(); strings.Count(s.logged, l.argument) != 1 {
			return fmt.Errorf("the log is\n%s", s.logged)
		}
		return nil
	case "gets":
		return s.expect(end, l.argument)
	}
	for end := range s.inboxes {
		if err := s.expect(end, ""); err != nil {
			return fmt.Errorf("before this, %w", err)
		}
	}
	switch action {
	case "sends":
		wire, err := wireBytes(l.argument)
		for _, piece := range s.cut(wire) {
			_, _ = s.conns[end].Write(piece) // if the proxy has closed, the script expects EOF
			synctest.Wait()
		}
		return err
	case "closes":
		return s.conns[end].CloseWrite()
	}
	simulated, err := time.ParseDuration(l.argument)
	time.Sleep(simulated)
	return err
}

func (s *stage) expect(end, notation string) error {
	want, err := wireBytes(notation)
	if got := s.inboxes[end].take(); err == nil && got != string(want) {
		return fmt.Errorf("the %s\n got %q\nwant %q", end, got, want)
	}
	return err
}

// The transcripts cannot have this, since a line that arrives byte by byte is a series of lone keys.
func TestAWholeLineAtAPauseReachesTheHost(t *testing.T) {
	config := loadRoute(t, "policy: {to_client: {page_size: {lines: 2, pause: true}}}")
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, config, testkit.Cuts()["whole"])
		for _, l := range []line{
			{"host sends", `"a\nb\nc"`}, {"client gets", `"a\n"`}, {"client sends", `"\r\n"`}, {"client gets", `"b\n"`},
			{"client sends", `"say hello\r\n"`}, {"host gets", `"say hello\r\n"`}, {"client gets", `"c"`},
		} {
			testkit.Check(t, s.perform(l))
		}
	})
}
