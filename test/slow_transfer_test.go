//go:build linux

package test

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
)

// A noisyLine corrupts one byte at each interval, a given number of times.
type noisyLine struct {
	io.Reader
	count, interval, left int
}

func (n *noisyLine) Read(p []byte) (int, error) {
	size, err := n.Reader.Read(p)
	for i, b := range p[:size] {
		n.count++
		// The noise is in the data, beneath Telnet's framing.
		if n.count >= n.interval && n.left > 0 && b > ' ' && b < 0x7f {
			n.count = 0
			n.left--
			p[i] ^= 1
		}
	}
	return size, err
}

func TestTransfersSurviveNoiseThroughASharedConsole(t *testing.T) {
	t.Parallel()
	payload := strings.Repeat("secret\t\n", 64) + randomBytes(5, 100*1024-512)
	for name, programs := range map[string][2]string{
		"ZMODEM": {"sz -q -w 8192", "rz -q"}, "XMODEM": {"sx -q", "rx -q file"}, "YMODEM": {"sb -qk", "rb -q"},
	} {
		for _, way := range []string{"download", "upload"} {
			t.Run(name+"/"+way, func(t *testing.T) {
				t.Parallel()
				need(t, "sz", "lrzsz")
				dir, h, line := tempDir(t), newHost(t), newHost(t)
				hostSide, clientSide := programs[0]+" "+writeFile(t, tempDir(t), "file", payload), programs[1]
				if way == "upload" {
					hostSide, clientSide = clientSide, hostSide
				}
				d := serve(t,
					shared(h,
						fmt.Sprintf("shared: {log: %s/log}, policy: {extends: teletype-33, to_host: {horizontal_tab: "+
							"space}}", dir)))
				near, far := h.accept(t), dial(t, line.String())
				client := dial(t, d.addr)
				d.awaitClients(t, 1)
				var fromHost, fromClient io.Reader = &noisyLine{Reader: far, interval: 30_000, left: 2}, near
				if way == "upload" {
					fromHost, fromClient = far, &noisyLine{Reader: near, interval: 30_000, left: 2}
				}
				go io.Copy(near, struct{ io.Reader }{fromHost})  //nolint:errcheck // it ends with the test
				go io.Copy(far, struct{ io.Reader }{fromClient}) //nolint:errcheck // likewise
				attach(t, line.accept(t), dir, hostSide+"; printf '\\ndone\\n'; cat >/dev/null")
				program, _ := attach(t, client, dir, clientSide)
				equal(t, "status", program.exitStatus(t), 0)
				log := awaitFile(t, dir+"/log", "done\n")
				sameText(t, "the file", readFile(t, filepath.Join(dir, "file")), payload)
				contains(t, log, name, " file transfer of ")
				equal(t, "the file is in the log", strings.Contains(log, "secret"), false)
			})
		}
	}
}
