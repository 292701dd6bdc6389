//go:build linux

package test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"syscall"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

// An identity is a self-signed certificate for NAME.example, saved as NAME.pem and NAME.key.
type identity struct {
	certificates []tls.Certificate
	pool         *x509.CertPool
}

func newIdentity(t *testing.T, dir, name string) identity {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{DNSNames: []string{name + ".example"}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	pair, err := tls.LoadX509KeyPair(
		writeFile(t, dir, name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))),
		writeFile(t, dir, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))))
	check(t, err)
	pool := x509.NewCertPool()
	pool.AddCert(pair.Leaf)
	return identity{[]tls.Certificate{pair}, pool}
}

func secure(t *testing.T, plain end, server, client identity) end {
	t.Helper()
	conn := tls.Client(plain.Conn, &tls.Config{
		ServerName: "proxy.example", RootCAs: server.pool, Certificates: client.certificates,
	})
	check(t, conn.Handshake())
	return end{conn, t}
}

func TestTLSForClients(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	proxy, user, stranger := newIdentity(t, dir, "proxy"), newIdentity(t, dir, "user"), newIdentity(t, dir, "stranger")
	d := serveIn(t, dir, route(h, "tls: {cert: proxy.pem, key: proxy.key, client_ca: user.pem}, handshake_timeout: 2s"))

	for _, unwelcome := range []identity{{}, stranger} {
		if _, err := io.ReadAll(secure(t, dial(t, d.addr), proxy, unwelcome)); err == nil {
			t.Error("a client without the certificate got no alert")
		}
		d.refused(t, "tls_handshake")
	}
	dial(t, d.addr).expectLast("")
	contains(t, d.refused(t, "tls_handshake").Error, "timeout")

	client := secure(t, dial(t, d.addr), proxy, user)
	far := onlyDialledFor(t, client, h)

	renewed := newIdentity(t, dir, "proxy")
	d.signal(t, syscall.SIGHUP)
	d.logged(t, "reloaded")
	onlyDialledFor(t, secure(t, dial(t, d.addr), renewed, user), h)

	check(t, client.Conn.(*tls.Conn).CloseWrite())
	far.expectLast("")
	far.send("a\n")
	check(t, far.Close())
	client.expectLast("a\r\n")
}

func TestTLSFollowsAProxyHeader(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	proxy := newIdentity(t, dir, "proxy")
	d := serveIn(t, dir,
		route(h, "tls: {cert: proxy.pem, key: proxy.key}, proxy_protocol: {accept_from: [127.0.0.1]}, max_sessions: 1"))
	connect := func() end {
		plain := dial(t, d.addr)
		plain.send("PROXY TCP6 2001:db8::9 2001:db8::1 1234 23\r\n")
		return secure(t, plain, proxy, identity{})
	}
	onlyDialledFor(t, connect(), h)
	equal(t, "client", d.logged(t, "session opened").Client, "[2001:db8::9]:1234")
	connect().expectLast("naoproxy: too many sessions; try again later\r\n")
}

func TestTLSToTheHost(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	h := (&host{tls.NewListener(newHost(t),
		&tls.Config{Certificates: newIdentity(t, dir, "host").certificates})}).handle(echo)

	client := dial(t, serveIn(t, dir, route(h, "upstream_tls: {ca: host.pem, server_name: host.example}")).addr)
	client.reaches(client, "a\n", "a\r\n")

	const failed = "naoproxy: cannot reach the host: the TLS handshake with the host failed\r\n"
	d := serve(t, route(h, "upstream_tls: {ca: "+dir+"/host.pem, server_name: other.example}"))
	dial(t, d.addr).expectLast(failed)
	contains(t, d.logged(t, "cannot reach the host").Error, "not other.example")

	mute := newHost(t)
	dial(t,
		serve(t, route(mute, "upstream_tls: {server_name: host.example}, dial_timeout: 100ms")).addr).expectLast(failed)
}

func TestASessionHasTheNameInItsCertificate(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	proxy, user := newIdentity(t, dir, "proxy"), newIdentity(t, dir, "user")
	d := serveIn(t, dir, route(h, "tls: {cert: proxy.pem, key: proxy.key, client_ca: user.pem}"))
	secure(t, dial(t, d.addr), proxy, user)
	d.await(t, `"who":"user.example"`)
	contains(t, d.get(t, "/sessions"), `"who":"user.example"`)
}

func TestADefaultCertificateIsParsedOnceForAllRoutes(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	newIdentity(t, dir, "proxy")
	config, err := policy.LoadConfig(writeFile(t, dir, "config.yaml", `
defaults: {tls: {cert: proxy.pem, key: proxy.key, client_ca: proxy.pem}}
routes: [{listen: "127.0.0.1:1", upstream: 192.0.2.1}, {listen: "127.0.0.1:2", upstream: 192.0.2.2}]`))
	check(t, err)
	first, second := config.Routes[0].TLS, config.Routes[1].TLS
	equal(t, "the certificate", first.Certificates[0].Leaf, second.Certificates[0].Leaf)
	equal(t, "the authorities", first.ClientCAs, second.ClientCAs)
}
