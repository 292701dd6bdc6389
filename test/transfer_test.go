//go:build linux

package test

import (
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/nvt"
)

func randomBytes(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // it cannot fail
	return string(data)
}

// telnetData doubles IAC in what is written to it.
type telnetData struct{ io.Writer }

func (d telnetData) Write(p []byte) (int, error) {
	_, err := d.Writer.Write(codec.AppendData(nil, p))
	return len(p), err
}

// attach runs a shell command at one end of a Telnet connection, which agrees to BINARY and refuses the rest.
// All data that the end receives is also in the returned output.
func attach(t *testing.T, e end, dir, shell string) (*process, *output) {
	t.Helper()
	command, received := shellIn(dir, shell), newOutput()
	command.Stdout = telnetData{e}
	input, err := command.StdinPipe()
	check(t, err)
	go func() {
		events := nvt.NewConn(e, e)
		events.Accept(codec.WILL, codec.Binary)
		events.Accept(codec.DO, codec.Binary)
		for event, err := events.Receive(); err == nil; event, err = events.Receive() {
			if event.Kind == codec.Data {
				_, _ = io.MultiWriter(received, input).Write(event.Data) // the command may have finished

			}
		}
	}()
	return start(t, command), received
}

func TestFileTransfersArriveIdentical(t *testing.T) {
	t.Parallel()
	const formats = "{extends: teletype-33, to_host: {bare_cr: crlf, horizontal_tab: space, high_bit: strip}}"
	for _, c := range []struct {
		name, sender, receiver string
		blockSize              int
	}{
		{"ZMODEM", "sz -q", "rz -q", 1024}, {"XMODEM", "sx -q", "rx -q file", 128},
		{"XMODEM-1K with CRC", "sx -qk", "rx -qc file", 1024}, {"YMODEM", "sb -qk", "rb -q", 1024},
	} {
		// Each block may cost a round trip, which is slow on a busy machine. These sizes are still enough for the block
		// number to wrap around four times.
		payload := randomBytes(1, 1024*c.blockSize)
		for _, way := range []string{"download", "upload", "ser2net", "rendered download", "rendered upload"} {
			t.Run(c.name+"/"+way, func(t *testing.T) {
				t.Parallel()
				formats := formats
				if strings.HasPrefix(way, "rendered") {
					formats = "{extends: automation, charset: {host: cp437}, to_client: {carriage_return: {pad: 2}}}"
				}
				need(t, "sz", "lrzsz")
				dir := tempDir(t)
				hostSide, clientSide := c.sender+" "+writeFile(t, tempDir(t), "file", payload), c.receiver
				if strings.HasSuffix(way, "upload") {
					hostSide, clientSide = clientSide, hostSide
				}
				// As at a shell prompt, the host prints text before, and again after the user's next key.
				hostSide = `head -c 1 >/dev/null; printf 'before\tit\n'; ` + hostSide +
					`; while [ "$(head -c 1)" != + ]; do :; done; printf '\nafter\tit\n'; cat >/dev/null`
				var client end
				if way == "ser2net" {
					client = dial(t, serve(t, route(startSer2net(t, hostSide), "policy: "+formats)).addr)
					client.expect("\xff\xfb\x03\xff\xfd\x03\xff\xfb\x01\xff\xfe\x01\xff\xfd\x00\xff\xfb\x00")
					client.send("\xff\xfb\x00\xff\xfd\x00")
				} else {
					h := newHost(t)
					client = dial(t, serve(t, route(h, "policy: "+formats)).addr)
					attach(t, h.accept(t), dir, hostSide)
				}
				client.reaches(client, "+", "before  it\r\n\x00\x00")
				program, screen := attach(t, client, dir, clientSide)
				equal(t, "status", program.exitStatus(t), 0)
				equal(t, "checksum", sha256.Sum256([]byte(readFile(t, filepath.Join(dir, "file")))),
					sha256.Sum256([]byte(payload)))
				poll(t, func() string { // the host's program may still be there to eat a key
					if client.send("+"); !screen.endsWith("after   it\r\n\x00\x00") {
						return "text is not formatted after the transfer"
					}
					return ""
				})
			})
		}
	}
}
