//go:build linux

package test

import (
	"bufio"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestALateClientOfAForeignTerminalGetsWhatALiveOneGot(t *testing.T) {
	t.Parallel()
	need(t, "infocmp", "ncurses-bin")
	for name, page := range map[string]string{
		"minitel1": "\x1fEMBONJOUR\x1b(0\x05.", "hp2392": "\x1b&a5y10C\x1b&dBORDERS.", "wy60": "\x1b+\x1b[\x9b.",
	} {
		if exec.Command("infocmp", name).Run() != nil {
			testkit.Skip(t, "needs the package ncurses-term")
		}
		h, dir := newHost(t), tempDir(t)
		writeFile(t, dir, "terminal.yaml", run(t, "", binary(), "policies", "--terminfo", name))
		d := serveIn(t, dir, route(h, "shared: true, policy: terminal.yaml"))
		far, live, watcher := h.accept(t), dial(t, d.addr), dial(t, d.addr)
		d.awaitClients(t, 2)
		far.send(page)
		for _, client := range []end{live, watcher, dial(t, d.addr)} {
			client.expect(page)
		}
	}
}

func TestAPasteThatIsRevokedNeverResumes(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{"policy: {to_host: {rate: 960}}", "policy: transparent"} {
		h := newHost(t)
		d := serve(t, route(h, "shared: true, escape: ^T, "+keys))
		far, paster, taker := h.accept(t), dial(t, d.addr), dial(t, d.addr)
		d.awaitClients(t, 2)
		pasted := make(chan error, 1)
		go func() {
			// The paste is larger than all the buffers on its way, so its end cannot have gone before the keyboard is
			// taken.
			_, err := io.WriteString(paster, strings.Repeat("a", 40<<20)+"TAIL\x14w")
			pasted <- err
		}()
		far.expect("aaaa")
		taker.send("\x14t")
		taker.until("you have the keyboard\r\n")
		check(t, <-pasted)
		contains(t, paster.until("on this console")+paster.until("the keyboard\r\n"), "has the keyboard")
		taker.send("!")
		rest, err := bufio.NewReader(far).ReadString('!')
		check(t, err)
		equal(t, "what the host gets after the head", strings.TrimLeft(rest, "a"), "!")
	}
}
