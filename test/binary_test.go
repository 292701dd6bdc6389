//go:build linux

package test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// unpacked returns a program from Debian's TLS Telnet packages. They conflict with inetutils, so they are unpacked and
// not installed.
func unpacked(t *testing.T, path string) string {
	t.Helper()
	path = filepath.Join("/opt/telnet-ssl", path)
	if _, err := os.Stat(path); err != nil {
		testkit.Skip(t, "needs the packages telnet-ssl and telnetd-ssl, unpacked into /opt/telnet-ssl with dpkg-deb -x")
	}
	return path
}

func TestTelnetSSLLogsIn(t *testing.T) {
	t.Parallel()
	client, server := unpacked(t, "usr/bin/telnet-ssl"), unpacked(t, "usr/sbin/in.telnetd")
	dir, h := tempDir(t), newHost(t)
	key := filepath.Join(dir, "host.pem")
	run(t, "", need(t, "openssl", "openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1",
		"-keyout", key, "-out", key)
	login := filepath.Join(dir, "login")
	// Another process writes it, since a file that this one has open may be too busy to execute.
	run(t, "#!/bin/sh\nprintf login:; read name; printf \"<$name>\"; read bye", "install", "/dev/stdin", login)
	d := serve(t, route(h, ""))
	screen, keyboard := interact(t, client, "-z", "secure", "-z", "cacert="+key, "--", "127.0.0.1", "-"+port(d.addr))
	runOnSocket(t, h, exec.Command(server, "-h", "-L", login, "-z", "secure", "-z", "cert="+key, "-z", "key="+key))
	screen.await(t, "login:")
	send(t, keyboard, "operator\n")
	screen.await(t, "<operator>")
	d.logged(t, "formatting is suspended: AUTHENTICATION has started TLS")
}

const (
	// The device sends back a file that it is sent.
	rfc2217Server = `
import serial, serial.rfc2217, socket
link, device = socket.socket(fileno=0), serial.serial_for_url("loop://")
class Wire:
    write = link.sendall
manager = serial.rfc2217.PortManager(device, Wire)
while data := link.recv(4096):
    link.sendall(b"".join(manager.escape(b"".join(manager.filter(data)))))
`
	rfc2217Client = `
import serial, sys
firmware = sys.stdin.buffer.read()
port = serial.serial_for_url("rfc2217://" + sys.argv[1] + "?ign_set_control", timeout=60)
port.write(firmware)
sys.stdout.buffer.write(port.read(len(firmware)))
`
)

func TestFirmwareOverRFC2217(t *testing.T) {
	t.Parallel()
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import serial").Run() != nil {
		testkit.Skip(t, "needs the package python3-serial")
	}
	firmware := randomBytes(2, 20_000)
	for policy, intact := range map[string]bool{
		"{extends: default, to_host: {horizontal_tab: space}}": true, "console": false,
	} {
		h := newHost(t)
		d := serve(t, route(h, "policy: "+policy))
		command, got := exec.Command(python, "-c", rfc2217Client, d.addr), newOutput()
		command.Stdin, command.Stdout = strings.NewReader(firmware), got
		client := start(t, command)
		runOnSocket(t, h, exec.Command(python, "-c", rfc2217Server))
		equal(t, "status", client.exitStatus(t), 0)
		equal(t, policy+": the firmware is intact", got.String() == firmware, intact)
		if !intact {
			equal(t, "level", d.logged(t, "COM-PORT-OPTION (RFC 2217) is agreed").Level, "warning")
		}
	}
}

// C-Kermit is the Telnet client, and another runs behind telnetd.
func TestKermitTransfersArriveIdentical(t *testing.T) {
	t.Parallel()
	payload := randomBytes(3, 200_000)
	for _, policy := range []string{"default", "console", "teletype-33", "plain-text"} {
		for way, commands := range map[string][2]string{
			"download": {"send %s", "receive"}, "upload": {"receive", "send %s"},
		} {
			t.Run(policy+"/"+way, func(t *testing.T) {
				t.Parallel()
				kermit, dir, h := need(t, "kermit", "ckermit"), tempDir(t), newHost(t)
				file := writeFile(t, tempDir(t), "file", payload)
				// A receiver that starts late throws the first packet away, so the sender must soon try again.
				do := func(command string) string {
					return fmt.Sprintf("cd %s, set delay 0, set send timeout 2 fixed, set file type binary, "+
						"set file names literal, set reliable on, set prefixing minimal, %s",
						dir, strings.Replace(command, "%s", file, 1))
				}
				d := serve(t, route(h, "policy: "+policy))
				client := start(t, exec.Command(kermit, "-Y", "-B", "-C", fmt.Sprintf(
					"set host /nowait 127.0.0.1 %s /telnet, input 50 login:, lineout me, input 50 KERMIT READY, %s, "+
						"if failure exit 1, "+
						"input 50 done, lineout, input 50 {after   it}, if failure exit 2, exit 0", port(d.addr),
					do(commands[1]))))
				runTelnetd(t, h,
					fmt.Sprintf(`printf login:; read name; %s -Y -H -C "%s, exit"; stty tab0; echo done; read go; `+
						`printf '\nafter\tit\n'; read bye`,
						kermit, do(commands[0])))
				if status := client.exitStatus(t); status != 0 {
					t.Fatalf("status %d:\n%s", status, client.output)
				}
				equal(t, "checksum", sha256.Sum256([]byte(readFile(t, filepath.Join(dir, "file")))),
					sha256.Sum256([]byte(payload)))
				d.await(t, "Kermit file transfer")
			})
		}
	}
}

// The first block takes 17 s to go out, and the sender is silent for all of that time.
func TestXMODEM1KOnASlowLine(t *testing.T) {
	t.Parallel()
	need(t, "sx", "lrzsz")
	payload, dir, h := randomBytes(4, 1024)+strings.Repeat("\t\n", 64), tempDir(t), newHost(t)
	client := dial(t, serve(t, route(h, "policy: {extends: default, to_client: {rate: 60}}")).addr)
	attach(t, h.accept(t), dir, "sx -qk "+writeFile(t, tempDir(t), "file", payload))
	receiver, _ := attach(t, client, dir, "rx -qc file")
	equal(t, "status", receiver.exitStatus(t), 0)
	sameText(t, "the file", readFile(t, filepath.Join(dir, "file")), payload)
}
