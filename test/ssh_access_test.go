//go:build linux

package test

import (
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"io"
	"math/big"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"
)

// tryKey logs in to a route whose host is down, and returns what OpenSSH prints.
func (k keyring) tryKey(t *testing.T, name, addr string, args ...string) string {
	t.Helper()
	p := start(t, exec.Command("ssh", append(append(args, k.options(name, addr)...), "127.0.0.1")...))
	p.exitStatus(t)
	return p.output.String()
}

const letIn, keptOut = "cannot reach the host", "Permission denied"

func TestAuthorizedKeysDecidesAsItStands(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	user, stranger := readFile(t, k.path("user.pub")), readFile(t, k.path("stranger.pub"))
	writeFile(t, string(k), "staff.pub", user)
	d := serve(t, route(reservePort(t), k.keys("staff")))
	contains(t, k.tryKey(t, "user", d.addr), letIn)

	writeFile(t, string(k), "staff.pub", `expiry-time="20200101" `+user+stranger)
	contains(t, k.tryKey(t, "user", d.addr), keptOut)
	contains(t, k.tryKey(t, "stranger", d.addr), letIn)
	contains(t, d.logged(t, "authorized_keys is not used whole").Error,
		`staff.pub:1:1: naoproxy does not enforce the option "expiry-time"`)

	check(t, os.Remove(k.path("staff.pub")))
	contains(t, k.tryKey(t, "stranger", d.addr), keptOut)
	contains(t, d.logged(t, "authorized_keys is not used whole").Error, "nobody is let in")
	writeFile(t, string(k), "staff.pub", user)
	contains(t, k.tryKey(t, "user", d.addr), letIn)
	equal(t, "warnings", strings.Count(d.output.String(), "not used whole"), 2)
}

func TestWeakAndExposedKeysGetTheirReasons(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	run(t, "", "ssh-keygen", "-q", "-t", "dsa", "-N", "", "-f", k.path("dsa"))
	run(t, "", "ssh-keygen", "-q", "-t", "rsa", "-b", "1024", "-N", "", "-f", k.path("rsa"))
	tiny, err := ssh.NewPublicKey(&rsa.PublicKey{N: new(big.Int).SetBit(big.NewInt(1), 767, 1), E: 65537})
	check(t, err)
	staff := writeFile(t, string(k), "staff.pub", readFile(t, k.path("rsa.pub"))+string(ssh.MarshalAuthorizedKey(tiny)))
	check(t, errors.Join(os.Chmod(staff, 0o666), os.Chmod(k.path("host"), 0o644)))
	d := serve(t, route(reservePort(t), k.keys("staff")))
	checked := start(t, exec.Command(binary(), "check", d.dir+"/config.yaml"))
	equal(t, "status", checked.exitStatus(t), 0)
	d.logged(t, staff+":2")
	for _, said := range []*output{d.output, checked.output} {
		contains(t, said.String(), "others can read", "others can write", "1024 bits is weak",
			"768 bits can never log in")
	}

	contains(t, k.tryKey(t, "rsa", d.addr), letIn)
	contains(t, k.tryKey(t, "rsa", d.addr, "-o", "PubkeyAcceptedAlgorithms=ssh-rsa", "-o", "LogLevel=info"), keptOut,
		"signs with SHA-1")
	contains(t, d.refused(t, "ssh_handshake").Error, "signs with SHA-1")
	writeFile(t, string(k), "staff.pub", readFile(t, k.path("dsa.pub")))
	contains(t, k.tryKey(t, "dsa", d.addr, "-o", "PubkeyAcceptedAlgorithms=ssh-dss"), keptOut)
	contains(t, d.refused(t, "ssh_handshake").Error, "a DSA key can never log in")
	start(t, exec.Command(binary(), "check", d.dir+"/config.yaml")).await(t,
		"staff.pub:1:1: a DSA key can never log in")
	k.tryKey(t, "rsa", d.addr, "-o", "KexAlgorithms=diffie-hellman-group14-sha1")
	contains(t, d.refused(t, "ssh_handshake").Error, "key exchange")
}

// A distantConn is as slow to answer as a client 150 ms away.
type distantConn struct{ net.Conn }

func (c distantConn) Write(p []byte) (int, error) {
	time.Sleep(150 * time.Millisecond)
	return c.Conn.Write(p)
}

// A lockedKey signs only after its passphrase has been typed.
type lockedKey struct {
	ssh.Signer
	prompted, typed chan struct{}
}

func (k lockedKey) Sign(_ io.Reader, data []byte) (*ssh.Signature, error) {
	close(k.prompted)
	<-k.typed
	return k.Signer.Sign(rand.Reader, data)
}

func logInOver(conn net.Conn, key ssh.Signer) error {
	defer conn.Close()
	secure, channels, requests, err := ssh.NewClientConn(conn, "", &ssh.ClientConfig{
		Auth: []ssh.AuthMethod{ssh.PublicKeys(key)}, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
	})
	if err != nil {
		return err
	}
	session, err := ssh.NewClient(secure, channels, requests).NewSession()
	if err != nil {
		return err
	}
	return session.Shell()
}

func TestABurstEvictsNoLoginThatIsUnderWay(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	d := serve(t, route(newHost(t).handle(echo), k.keys("user")))
	key, err := ssh.ParsePrivateKey([]byte(readFile(t, k.path("user"))))
	check(t, err)
	locked, result, first := lockedKey{key, make(chan struct{}), make(chan struct{})}, make(chan error), dial(t, d.addr)
	go func() { result <- logInOver(first, locked) }()
	<-locked.prompted

	var clients sync.WaitGroup
	for range 200 {
		conn := dial(t, d.addr)
		clients.Go(func() {
			if err := logInOver(distantConn{conn}, key); err != nil {
				t.Error(err)
			}
		})
	}
	clients.Wait()
	for range 130 {
		dial(t, d.addr)
	}
	check(t, logInOver(dial(t, d.addr), key))
	close(locked.typed)
	check(t, <-result)
}

func TestADrainDoesNotWaitForAHandshake(t *testing.T) {
	t.Parallel()
	d := serve(t, route(reservePort(t), newKeyring(t).keys("user")+", handshake_timeout: 1h")+"drain_timeout: 1h")
	dial(t, d.addr).expect("SSH-2.0-")
	d.signal(t, syscall.SIGTERM)
	equal(t, "status", d.exitStatus(t), 0)
}
