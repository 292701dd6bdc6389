//go:build linux

package test

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// atMark waits for the next byte, and returns 1 if it is urgent.
func (e end) atMark() (mark int) {
	raw, err := e.tcp().SyscallConn()
	check(e.t, err)
	check(e.t, raw.Read(func(fd uintptr) bool {
		_, _, err = unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_PEEK)
		mark, _ = unix.IoctlGetInt(int(fd), unix.SIOCATMARK)
		return err == nil
	}))
	return mark
}

func TestUrgentData(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"transparent", "default"} {
		for urgent, wantMark := range map[string]int{"inline": 0, "forward": 1} {
			t.Run(policy+"/"+urgent, func(t *testing.T) {
				h := newHost(t)
				client, far := serve(t, route(h, "policy: "+policy+", urgent: "+urgent)).session(t, h)
				for _, pair := range [][2]end{{far, client}, {client, far}} {
					sender, receiver := pair[0], pair[1]
					receiver.control(func(fd int) error {
						return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_OOBINLINE, 1)
					})
					sender.send("before")
					sender.sendUrgent("\xff")
					sender.send("\xf2after")
					receiver.expect("before")
					equal(t, "at the mark", receiver.atMark(), wantMark)
					receiver.expect("\xff\xf2after")
				}
			})
		}
	}
}

// At one character a second, the text would take days: only dropping it lets the test end.
func TestASynchClearsPacedOutput(t *testing.T) {
	t.Parallel()
	for _, held := range []int{1000, 1 << 20} {
		h := newHost(t)
		client, far := serve(t, route(h, "policy: {to_client: {rate: 1}}")).session(t, h)
		far.reaches(client, strings.Repeat("x", 1000), "x")
		client.reaches(far, "\xff\xf4", "\xff\xf4")
		far.send(strings.Repeat("x", held))
		far.sendUrgent("\xff")
		far.send("\xf2$")
		check(t, far.Close())
		equal(t, "what follows the dropped text", strings.TrimLeft(client.rest(), "x"), "\xff\xf2$")
	}
}
