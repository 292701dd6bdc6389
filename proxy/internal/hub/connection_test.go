package hub

import (
	"context"
	"net"
	"os"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/dial"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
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
