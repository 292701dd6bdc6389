//go:build linux

package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
)

func TestTsharkDecodesWhatTheProxySays(t *testing.T) {
	t.Parallel()
	tshark, text2pcap := need(t, "tshark", "tshark"), need(t, "text2pcap", "wireshark-common")
	h := newHost(t)
	client, far := serve(t, route(h, `policy: {to_client: {
  naol: {columns: 72, mode: rewrite}, naop: {lines: 66, mode: rewrite}, naocrd: {pad: 2, mode: rewrite},
  naohts: {stops: [9, 17], mode: rewrite}, naohtd: {action: simulate, mode: rewrite},
  naoffd: {action: keep, mode: rewrite},
  naovts: {stops: [3, 5], mode: rewrite}, naovtd: {action: discard, mode: enforce},
  naolfd: {action: wait, mode: rewrite}}}`)).session(t, h)
	var dump string
	for _, asker := range []struct {
		end
		verb codec.Command
	}{{far, codec.DO}, {client, codec.WILL}} {
		for _, option := range codec.NAOOptions() {
			asker.send(string(codec.AppendNegotiation(nil, asker.verb, option)))
		}
		const lastValue = "\xfe\xff\xf0" // wait, for NAOLFD
		dump += fmt.Sprintf("000000 % x\n", asker.until(lastValue))
	}
	capture := filepath.Join(tempDir(t), "capture")
	run(t, dump, text2pcap, "-4", "192.0.2.1,192.0.2.2", "-T", "23,1024", "-", capture)
	decoded := run(t, "", tshark, "-n", "-r", capture, "-O", "telnet")
	equal(t, "subnegotiations", strings.Count(decoded, "Command: Suboption End"), 2*codec.NAOCount)
	contains(t, decoded, "Do Output Line Width", "Will Output Linefeed Disposition")
	equal(t, "complaints",
		run(t, "", tshark, "-n", "-r", capture, "-Y", "_ws.malformed || _ws.expert.severity >= warning"), "")
}
