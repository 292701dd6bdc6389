package transcripts

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestTransfersAreExactAt300BaudWithAReceiverThatPauses(t *testing.T) {
	block := strings.Repeat("a\tb\x1b[1m.", 16)
	for name, transfer := range testkit.Transfers {
		turns := transfer([]string{block, block})
		if name == "XMODEM with CRC" {
			turns[0].Sent = testkit.XBlock(1, strings.Repeat(block, 8), true)
		}
		for _, keys := range []string{"shared: false", "shared: true"} {
			for _, ends := range [][2]string{{"host", "client"}, {"client", "host"}} {
				config := loadRoute(t,
					keys+", policy: {extends: teletype-33, to_host: {horizontal_tab: space, escapes: strip}}")
				synctest.Test(t, func(t *testing.T) {
					s := newStage(t, config, nil)
					for _, turn := range turns {
						carrySlowly(t, s, name+", "+keys, turn.Sent, ends[0], ends[1])
						if turn.Answer != "" {
							time.Sleep(40 * time.Second)
							carrySlowly(t, s, name+", "+keys, turn.Answer, ends[1], ends[0])
						}
					}
				})
			}
		}
	}
}

func carrySlowly(t *testing.T, s *stage, what, data, from, to string) {
	t.Helper()
	wire := codec.AppendData(nil, []byte(data))
	for i := range wire {
		time.Sleep(time.Second / 30)
		_, _ = s.conns[from].Write(wire[i : i+1]) // the comparison shows a failure
	}
	time.Sleep(100 * time.Millisecond)
	synctest.Wait()
	if got := s.inboxes[to].take(); got != string(wire) {
		t.Fatalf("%s, from the %s: %q became %q", what, from, wire, got)
	}
}
