package hub

import (
	"context"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

func TestOnlyAHostThatIsCostlyToTryIsBackedOffFrom(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		err  error
		want []time.Duration
	}{
		"refused":              {syscall.ECONNREFUSED, []time.Duration{0, s, 2 * s, 3 * s, 4 * s, 4*s + s/2}},
		"timed out":            {os.ErrDeadlineExceeded, []time.Duration{0, s, 3 * s, 4*s + s/2}},
		"accepted and dropped": {nil, []time.Duration{0, s, 3 * s, 4*s + s/2}},
	} {
		synctest.Test(t, func(t *testing.T) {
			var mu sync.Mutex
			var tries []time.Duration
			started := time.Now()
			h := Start(Options{Changed: func(error) {}, Dial: func(context.Context) (dial.Host, error) {
				mu.Lock()
				defer mu.Unlock()
				tries = append(tries, time.Since(started))
				near, far := net.Pipe()
				_ = far.Close()
				return dial.Host{Conn: transport.New(near)}, c.err
			}}, Settings{Policy: &policy.Policy{}})
			time.Sleep(4*s + s/2)
			h.Join(Joining{}, Peer{}) // which has it tried at once
			synctest.Wait()
			h.Close("over")
			if !slices.Equal(tries, c.want) {
				t.Errorf("%s: tried at %v", name, tries)
			}
		})
	}
}

// Only a socket keeps what is unread when its other end closes.
func TestOnlyASocketIsLeftUnreadToSaveWork(t *testing.T) {
	for line, want := range map[*serial.Port]time.Duration{nil: gatherTime, {}: 0} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			h := Start(Options{Changed: func(error) {}, Dial: func(context.Context) (dial.Host, error) {
				return dial.Host{Conn: transport.New(near), Line: line}, nil
			}}, Settings{Policy: &policy.Policy{}})
			defer h.Close("over")
			started := time.Now()
			for range 2 {
				_, err := far.Write([]byte("a line\r\n"))
				testkit.Check(t, err)
			}
			if waited := time.Since(started); waited != want {
				t.Errorf("the second line was read after %s, want %s", waited, want)
			}
		})
	}
}

func TestAHostIsReadOnceMoreWhenItsHubCloses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		log := &textLog{}
		h := Start(Options{Changed: func(error) {}, Dial: func(context.Context) (dial.Host, error) {
			return dial.Host{Conn: transport.New(near)}, nil
		}}, Settings{Policy: &policy.Policy{}, Log: log})
		_, err := far.Write([]byte("first, "))
		testkit.Check(t, err)
		go far.Write([]byte("last")) //nolint:errcheck // the log shows a failure
		synctest.Wait()
		h.Close("over")
		if !strings.HasSuffix(log.String(), "first, last") {
			t.Errorf("the log is %q", log)
		}
	})
}
