package transcripts

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// The first proxy has no value for linefeeds, and the second pads them for a Teletype.
func TestAWithdrawnOptionLeavesNoTraceInAChain(t *testing.T) {
	hostHandles := []turn{
		{"host", "\xff\xfd\x10\xff\xfa\x10\x01\x00\xff\xf0"}, {"client", "\xff\xfc\x10"}, {"host", "\xff\xfe\x10"},
	}
	clientAsks := func(value string) []turn {
		return []turn{
			{"client", "\xff\xfb\x10\xff\xfa\x10\x00" + value + "\xff\xf0"}, {"host", "\xff\xfe\x10"},
			{"client", "\xff\xfc\x10"},
		}
	}
	for name, turns := range map[string][]turn{
		"DS 0": hostHandles, "DR 5": clientAsks("\x05"), "DR 255": clientAsks("\xff\xff"),
	} {
		synctest.Test(t, func(t *testing.T) {
			job := printJob{
				proxies: []proxyKeys{{keys: []string{"linefeed: keep"}}, {keys: []string{"linefeed: {pad: 2}"}}},
			}
			host, client := job.connect(t)
			var got inbox
			go new(inbox).fill(host)
			go got.fill(client)
			for round := range 20 {
				for _, turn := range append(turns, turn{"host", "b\r\n"}) {
					sender := host
					if turn.end == "client" {
						sender = client
					}
					_, _ = sender.Write([]byte(turn.wire)) // the output shows a failure
					time.Sleep(time.Second)
				}
				if printed := got.take(); !strings.HasSuffix(printed, "b\r\n\x00\x00") {
					t.Fatalf("%s, round %d: the client got %q", name, round, printed)
				}
			}
		})
	}
}
