//go:build linux

package test

import (
	"crypto/tls"
	"io"
	"net"
	"testing"

	"golang.org/x/crypto/ssh"
)

// The phases of a Telnet client are in package transcripts.

// atPassphrase starts a login that waits for its passphrase. Finish lets it go on, and types a key.
func (k keyring) atPassphrase(t *testing.T, addr string) (finish func() (status error)) {
	t.Helper()
	key, err := ssh.ParsePrivateKey([]byte(readFile(t, k.path("user"))))
	check(t, err)
	locked, result := lockedKey{key, make(chan struct{}), make(chan struct{})}, make(chan error, 1)
	go func() { result <- typeOverSSH(addr, locked) }()
	<-locked.prompted
	return func() error {
		close(locked.typed)
		return <-result
	}
}

func typeOverSSH(addr string, key ssh.Signer) error {
	client, err := ssh.Dial("tcp", addr, &ssh.ClientConfig{
		Auth: []ssh.AuthMethod{ssh.PublicKeys(key)}, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
	})
	if err != nil {
		return err
	}
	defer client.Close()
	session, err := client.NewSession()
	if err != nil {
		return err
	}
	keys, err := session.StdinPipe()
	if err == nil {
		err = session.Shell()
	}
	if err != nil {
		return err
	}
	_, _ = io.WriteString(keys, "x") // the status shows a failure
	_ = keys.Close()
	return session.Wait()
}

func TestAReloadCountsForAClientAtItsPassphrase(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	const console = "shared: true, half_close_timeout: 100ms, "
	for _, c := range []struct{ keys, reason string }{
		{k.keys("user") + ", deny: [127.0.0.1]", "denied"},
		{k.keys("stranger"), "ssh_handshake"},
		{"listen_protocol: telnet", "denied"},
		{k.keys("user") + ", watch: true", ""},
	} {
		h := newHost(t)
		d := serve(t, route(h, console+k.keys("user")))
		far, finish := h.accept(t), k.atPassphrase(t, d.addr)
		d.reload(t, route(h, console+c.keys))
		d.logged(t, "reloaded")
		equal(t, c.keys+": the client fails", finish() != nil, true)
		if c.reason != "" {
			d.refused(t, c.reason)
		}
		d.kill()
		far.expectLast("")
	}
}

func TestAReloadCountsForAClientInItsTLSHandshake(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	proxy, user := newIdentity(t, dir, "proxy"), newIdentity(t, dir, "user")
	newIdentity(t, dir, "other")
	const identity = "handshake_timeout: 1m, tls: {cert: proxy.pem, key: proxy.key, client_ca: "
	for _, keys := range []string{identity + "other.pem}", identity + "user.pem}, deny: [127.0.0.1]"} {
		d := serveIn(t, dir, route(h, identity+"user.pem}"))
		var conn net.Conn = tls.Client(dial(t, d.addr), &tls.Config{
			ServerName: "proxy.example", RootCAs: proxy.pool,
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
				d.reload(t, route(h, keys))
				d.logged(t, "reloaded")
				return &user.certificates[0], nil
			},
		})
		end{conn, t}.expectLast("")
		d.refused(t, "denied")
		d.kill()
	}
}

func TestALowerLimitCountsForAClientAtItsPassphrase(t *testing.T) {
	t.Parallel()
	k, h := newKeyring(t), newHost(t)
	d := serve(t, route(h, k.keys("user")))
	interact(t, "ssh", k.openSSH(d.addr, "-T")[1:]...)
	h.accept(t)
	finish := k.atPassphrase(t, d.addr)
	d.reload(t, route(h, k.keys("user")+", max_sessions: 1"))
	d.logged(t, "reloaded")
	equal(t, "the client fails", finish() != nil, true)
	d.refused(t, "max_sessions")
}
