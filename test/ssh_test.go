//go:build linux

package test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
)

// A keyring is a folder with a host key, and the keys of a user and of a stranger.
type keyring string

func newKeyring(t *testing.T) keyring {
	t.Helper()
	k := keyring(tempDir(t))
	for _, name := range []string{"host", "user", "stranger"} {
		run(t, "", need(t, "ssh-keygen", "openssh-client"), "-q", "-t", "ed25519", "-N", "", "-C", name+"\x1b[2J", "-f",
			k.path(name))
	}
	return k
}

func (k keyring) path(name string) string { return filepath.Join(string(k), name) }

func (k keyring) keys(authorized string) string {
	return fmt.Sprintf("listen_protocol: ssh, ssh: {host_key: %s, authorized_keys: %s.pub}", k.path("host"),
		k.path(authorized))
}

func (k keyring) fingerprint(t *testing.T, name string) string {
	t.Helper()
	return strings.Fields(run(t, "", "ssh-keygen", "-l", "-f", k.path(name)))[1]
}

func (k keyring) options(name, addr string) []string {
	return []string{"-F", "/dev/null", "-i", k.path(name), "-o", "Port=" + port(addr), "-o", "IdentitiesOnly=yes", "-o",
		"IdentityAgent=none",
		"-o", "BatchMode=yes", "-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile=/dev/null", "-o",
		"LogLevel=error"}
}

func (k keyring) openSSH(addr string, args ...string) []string {
	return append(append(append([]string{"ssh"}, k.options("user", addr)...), args...), "127.0.0.1")
}

func (k keyring) plink(t *testing.T, addr string) []string {
	t.Helper()
	run(t, "", need(t, "puttygen", "putty-tools"), k.path("user"), "-o", k.path("user.ppk"))
	return []string{
		"env", "HOME=" + string(k), "plink", "-batch", "-no-antispoof", "-noagent", "-t", "-hostkey",
		k.fingerprint(t, "host"), "-i", k.path("user.ppk"), "-P", port(addr), "me@127.0.0.1",
	}
}

// connect is a client that a test can play by hand.
func (k keyring) connect(addr string) (*ssh.Client, error) {
	pem, readErr := os.ReadFile(k.path("user"))
	signer, err := ssh.ParsePrivateKey(pem)
	if err != nil {
		return nil, errors.Join(readErr, err)
	}
	return ssh.Dial("tcp", addr, &ssh.ClientConfig{
		Auth: []ssh.AuthMethod{ssh.PublicKeys(signer)}, HostKeyCallback: ssh.InsecureIgnoreHostKey(), Timeout: patience,
	})
}

func TestSSHClientsAndTelnetd(t *testing.T) {
	t.Parallel()
	for _, client := range []string{"OpenSSH", "plink"} {
		t.Run(client, func(t *testing.T) {
			t.Parallel()
			need(t, "vim.tiny", "vim-tiny")
			k, h := newKeyring(t), newHost(t)
			d := serveToBaseline(t, route(h, k.keys("user")+`, rules: [{terminal: "xterm*", policy: console}]`))
			line := k.openSSH(d.addr)
			if client == "plink" {
				line = k.plink(t, d.addr)
			}
			term := newTerminal(t, append([]string{"sh", "-c", `TERM=xterm "$@"; echo "status $?"; read bye`, "sh"},
				line...))
			file := writeFile(t, tempDir(t), "file", "first line\n")
			runTelnetd(t, h, `printf login:; read name; stty tab0; printf "<$name>\t$TERM\n"; while read key && [ -z `+
				`"$key" ]; do stty size; done; vim.tiny -u NONE -n `+file+`; printf 'bye?'; read bye`)
			shows := func(keys, text string) {
				poll(t, func() string {
					term.do(t, "send-keys", "-l", keys)
					screen := term.screen(t)
					return unless(strings.Contains(screen, text), "waiting for "+text+" in:\n%s", screen)
				})
			}
			shows("", "login:")
			term.do(t, "send-keys", "-l", "me\r")
			shows("", "login:me\n<me>    xterm")
			shows("\r", "24 80")
			term.do(t, "resize-window", "-x", "100", "-y", "30")
			shows("\r", "30 100")

			opened := d.logged(t, "session opened")
			equal(t, "the log", opened.Policy+" "+opened.Key+" "+opened.KeyComment,
				"console "+k.fingerprint(t, "user")+` user\x1b[2J`)
			contains(t, d.get(t, "/sessions"), `"key":"`+k.fingerprint(t, "user"), `"key_comment":"user\\x1b[2J"`)
			term.do(t, "send-keys", "-l", "vi\r")
			shows("", "first line")
			term.do(t, "send-keys", "-l", "osecond\rthird\x1b:wq\r")
			shows("", "bye?")
			equal(t, "the file", readFile(t, file), "first line\nsecond\nthird\n")
			term.do(t, "send-keys", "-l", "\r")
			shows("", "status 0")
		})
	}
}

func TestZMODEMOverSSH(t *testing.T) {
	t.Parallel()
	payload := randomBytes(5, 1<<20)
	for _, client := range []string{"OpenSSH", "plink"} {
		for _, way := range []string{"download", "upload"} {
			t.Run(client+"/"+way, func(t *testing.T) {
				t.Parallel()
				need(t, "sz", "lrzsz")
				k, h, dir := newKeyring(t), newHost(t), tempDir(t)
				d := serve(t, route(h, k.keys("user")))
				hostSide, clientSide := "sz -q "+writeFile(t, tempDir(t), "file", payload), "rz -q"
				if way == "upload" {
					hostSide, clientSide = clientSide, hostSide
				}
				line := k.openSSH(d.addr, "-tt", "-e", "none")
				if client == "plink" {
					line = k.plink(t, d.addr)
				}
				script := writeFile(t, tempDir(t), "client.sh", "cd "+dir+"; head -c 1 >/dev/null; "+clientSide+
					" && echo transferred >&2")
				transfer := start(t, exec.Command("socat",
					"EXEC:sh "+writeFile(t, tempDir(t), "ssh.sh", "exec "+strings.Join(line, " ")), "EXEC:sh "+script))
				// On a tty, sz may flush its own last bytes as it exits, so it gets pipes.
				runTelnetd(t, h, "cd "+dir+"; stty raw -echo; printf '>'; cat | "+hostSide+" | cat")
				transfer.await(t, "transferred")
				equal(t, "checksum", sha256.Sum256([]byte(readFile(t, filepath.Join(dir, "file")))),
					sha256.Sum256([]byte(payload)))
			})
		}
	}
}

func TestSSHRefusesAllButAShell(t *testing.T) {
	t.Parallel()
	k, nobody, forwarded := newKeyring(t), reservePort(t), reservePort(t)
	d := serveToBaseline(t, route(nobody, k.keys("user")))
	refused := func(want string, line ...string) {
		p := start(t, exec.Command(line[0], line[1:]...))
		equal(t, strings.Join(line, " ")+" fails", p.exitStatus(t) != 0, true)
		contains(t, p.output.String(), want)
		d.refused(t, "ssh_handshake")
	}
	refused("Permission denied (publickey)",
		append(append([]string{"ssh"}, k.options("stranger", d.addr)...), "127.0.0.1")...)
	contains(t, d.output.String(), k.fingerprint(t, "stranger"))
	refused("exec request failed", append(k.openSSH(d.addr), "ls")...)
	refused("stdio forwarding failed", k.openSSH(d.addr, "-W", nobody.String())...)
	refused("remote port forwarding failed",
		k.openSSH(d.addr, "-N", "-o", "ExitOnForwardFailure=yes", "-R", "0:"+nobody.String())...)
	refused("subsystem request failed", append(append([]string{"sftp"}, k.options("user", d.addr)...), "127.0.0.1")...)

	line := k.openSSH(d.addr, "-N", "-L", forwarded.String()+":"+nobody.String())
	forwarder := start(t, exec.Command(line[0], line[1:]...))
	awaitListener(t, forwarded.String())
	dial(t, forwarded.String()).expectLast("")
	forwarder.kill()
	d.refused(t, "ssh_handshake")

	wrongPort := dial(t, d.addr)
	wrongPort.send("hunter2\r\n")
	check(t, wrongPort.Close())
	d.refused(t, "ssh_handshake")
	equal(t, "the log quotes the client", strings.Contains(d.output.String(), "hunter2"), false)
	equal(t, "dials", d.metric(t, `naoproxy_dial_failures_total{route="r"}`), 0)

	// The host is dialled only when the client asks for a shell, and a reload may name another file.
	shell := start(t, exec.Command("ssh", k.openSSH(d.addr)[1:]...))
	equal(t, "status", shell.exitStatus(t), 1)
	contains(t, shell.output.String(), "naoproxy: cannot reach the host: connection refused")
	d.reload(t, route(nobody, k.keys("stranger")+", handshake_timeout: 1s"))
	d.logged(t, "reloaded")
	refused("Permission denied (publickey)", k.openSSH(d.addr)...)
	contains(t, dial(t, d.addr).rest(), "SSH-2.0-naoproxy")
	contains(t, d.refused(t, "ssh_handshake").Error, "timeout")
}

func TestAnSSHShellByHand(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), newHost(t)
	d := serveToBaseline(t, route(h, k.keys("user")))
	client, err := k.connect(d.addr)
	check(t, err)
	defer client.Close()
	session, err := client.NewSession()
	check(t, err)
	screen := newOutput()
	session.Stdout = screen
	keyboard, err := session.StdinPipe()
	check(t, errors.Join(err, session.RequestPty("vt100", 24, 80, nil), session.Shell()))
	far := h.accept(t)

	send(t, keyboard, "name\r")
	far.expect("name\r\n")
	equal(t, "the proxy's echo", screen.await(t, "\n"), "name\r\n")
	far.reaches(far, "\xff\xfb\x01", "\xff\xfd\x01")
	send(t, keyboard, "secret\r")
	far.expect("secret\r\x00")
	_, err = session.SendRequest("break", true, ssh.Marshal(struct{ Length uint32 }{500}))
	check(t, err)
	far.expect("\xff\xf3")
	_, err = client.NewSession()
	contains(t, fmt.Sprint(err), "one shell")

	far.send("bye")
	check(t, far.Close())
	check(t, session.Wait())
	equal(t, "the screen", screen.await(t, "bye"), "bye")
}

func TestSSHWithNoPtyCarriesAWholeStream(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	d := serveToBaseline(t,
		route(newHost(t).handle(echo), k.keys("user")+", upstream_protocol: raw, policy: transparent"))
	payload := randomBytes(6, 8<<20)
	sameText(t, "the stream", run(t, payload, "ssh", k.openSSH(d.addr, "-T")[1:]...), payload)
}

func TestMistakesInSSHKeys(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	run(t, "", "ssh-keygen", "-q", "-s", k.path("host"), "-I", "id", k.path("user.pub"))
	key := readFile(t, k.path("user.pub"))
	writeFile(t, string(k), "keys", "# comment\nno-port-forwarding "+key+`from="192.0.2.1" `+key+"cert-authority "+
		key+readFile(t, k.path("user-cert.pub"))+"secret\n")
	p := start(t, exec.Command(binary(), "serve", "--upstream", reservePort(t).String(), "--listen", "127.0.0.1:0",
		"--listen-protocol", "ssh",
		"--ssh-host-key", k.path("missing"), "--ssh-authorized-keys", k.path("keys")))
	equal(t, "status", p.exitStatus(t), 1)
	contains(t, p.output.String(), "ssh-keygen -t ed25519 -N '' -f "+k.path("missing"),
		`keys:3:1: naoproxy does not enforce the option "from"`,
		`keys:4:1: naoproxy does not enforce the option "cert-authority"`, "keys:5:1: certificates",
		"keys:6:1: this is not a public key")
	equal(t, "problems", strings.Count(p.output.String(), "\n"), 5)
}

// An sshEnd is a shell with no pty.
type sshEnd struct {
	io.ReadWriter
	client *ssh.Client
}

func (k keyring) shell(addr string) (*sshEnd, error) {
	client, err := k.connect(addr)
	if err != nil {
		return nil, err
	}
	channel, requests, err := client.OpenChannel("session", nil)
	if err == nil {
		go ssh.DiscardRequests(requests)
		_, err = channel.SendRequest("shell", true, nil)
	}
	return &sshEnd{channel, client}, err
}

func (e *sshEnd) Close() error { return e.client.Close() }
