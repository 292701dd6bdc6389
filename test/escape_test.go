//go:build linux

package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

const (
	exclusive = "shared: {keyboard: exclusive, log: log}, escape: ^T"
	greeted   = "for help\r\n"
	listed    = "^T send ^T\r\n"
)

func TestEveryKindOfClientHasTheEscape(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{
		"policy: transparent", "listen_protocol: raw",
		"policy: {to_client: {page_size: {lines: 99, pause: true}}, to_host: {map: {w: X, q: X}}}",
	} {
		h := newHost(t)
		d := serve(t, shared(h, exclusive+", "+keys))
		far, client := h.accept(t), dial(t, d.addr)
		client.until("this is r; nobody has the keyboard; ^T ? " + greeted)
		client.reaches(far, "a\x14\x14b\x14", "a\x14b")
		client.send("w")
		client.until("you have the keyboard\r\n")
		for _, other := range []string{"?", "\x1b[A", "é", "\r\n", "x\r\n"} {
			client.send("\x14" + other)
			client.until(listed)
		}
		client.reaches(far, "c\x14b", "c\xff\xf3")
		client.send("\x14qd")
		contains(t, client.rest(), "you have left")
		dial(t, d.addr).reaches(far, "e", "e")
		contains(t, awaitFile(t, d.dir+"/log", "(session 2) has the keyboard]\n"), "(session 1) joined]",
			"(session 1) sent a break]", "(session 1) left]")
	}
}

func TestRealClientsTakeTurns(t *testing.T) {
	t.Parallel()
	k, h, addr := newKeyring(t), newHost(t), reservePort(t)
	d := serve(t, shared(h, exclusive, fmt.Sprintf("listen: %s, escape: ^T, %s", addr, k.keys("user"))))
	far := h.accept(t)
	// The host offers nothing, so telnet stays in line mode.
	term := newTerminal(t, inetutils.commandLine(t, d.addr))
	term.awaitText(t, "for help")
	term.do(t, "send-keys", "C-t", "t", "Enter")
	term.awaitText(t, "you have the keyboard")

	shell, keyboard := interact(t, "ssh", k.openSSH(addr.String(), "-tt")[1:]...)
	shell.await(t, "(session 1) has the keyboard; ^T ? for help")
	send(t, keyboard, "lost")
	shell.await(t, "your keys are dropped")
	send(t, keyboard, "\x14tkept")
	far.expect("kept")
	term.awaitText(t, "has taken the keyboard")
	send(t, keyboard, "\x14q")
	equal(t, "ssh's status", shell.exitStatus(t), 0)
	equal(t, "keys in the log", strings.Contains(awaitFile(t, d.dir+"/log", "(session 2) left]"), "kept"), false)
}

func TestNoEscapeIsFoundInsideATransfer(t *testing.T) {
	t.Parallel()
	blocks := make([]string, 22) // the number of one is the escape
	for i := range blocks {
		blocks[i] = strings.Repeat("\x14q", 64)
	}
	for _, transfer := range testkit.Transfers {
		h := newHost(t)
		d := serve(t, shared(h, exclusive+", listen_protocol: raw, upstream_protocol: raw, policy: transparent"))
		far, client := h.accept(t), dial(t, d.addr)
		client.until(greeted)
		for _, turn := range transfer(blocks) {
			client.reaches(far, turn.Sent, turn.Sent)
			far.reaches(client, turn.Answer, turn.Answer)
		}
		client.send("\x14?")
		client.until(listed)
	}
}

func TestALeavingClientWaitsForNoKey(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t, shared(h, exclusive+", policy: {to_client: {page_size: {lines: 5, pause: true}}}"))
	far, client := h.accept(t), dial(t, d.addr)
	client.until(greeted)
	far.reaches(client, strings.Repeat("a\r\n", 20), "a\r\na\r\n")
	client.send("\x14q")
	contains(t, client.rest(), "you have left")
}
