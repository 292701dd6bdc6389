package core

import (
	"strings"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

// A slow link breaks a paste into parts, and the echo of one can fill a page before the next comes.
func TestAPauseSwallowsNoPartOfAPaste(t *testing.T) {
	paste := strings.Repeat("a line\r\n", 8)
	for sent, want := range map[string]string{"ls": "s", paste: paste} {
		r := newRig(t, "to_client: {page_size: {lines: 3, pause: true}}", 4096, false)
		r.feed(policy.ToClient, []byte("1\n2\n3"), false)
		r.wait(time.Second)
		r.feed(policy.ToHost, []byte(sent), false)
		r.drain(policy.ToClient)
		if got, shown := string(r.got[policy.ToHost]), string(r.got[policy.ToClient]); got != want || shown != "1\n2\n3" {
			t.Errorf("after %q, the host has %q and the client %q", sent, got, shown)
		}
	}
}
