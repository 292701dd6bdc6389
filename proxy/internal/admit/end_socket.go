package admit

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// socketEnd is a client that speaks Telnet, or sends plain bytes.
func socketEnd(conn net.Conn, protocol policy.Protocol) *end {
	return &end{parting: socketParting{conn}, conn: transport.New(conn), telnet: protocol == policy.TelnetProtocol}
}

// tlsEnd is the same over TLS.
func tlsEnd(conn net.Conn, config *tls.Config, protocol policy.Protocol) (*end, identity, error) {
	secure := tls.Server(conn, config)
	if err := secure.Handshake(); err != nil {
		return nil, identity{}, err
	}
	var who identity
	if chains := secure.ConnectionState().VerifiedChains; len(chains) > 0 {
		who.certifiedName = nameIn(chains[0][0])
	}
	return socketEnd(secure, protocol), who, nil
}

func nameIn(certificate *x509.Certificate) string {
	names := slices.Concat([]string{certificate.Subject.CommonName}, certificate.EmailAddresses, certificate.DNSNames)
	for _, uri := range certificate.URIs {
		names = append(names, uri.String())
	}
	return cmp.Or(names...)
}

type socketParting struct{ conn net.Conn }

func (p socketParting) turnAway(line string) {
	_ = p.conn.SetDeadline(time.Now().Add(linger)) // the write reports a dead socket
	if _, err := io.WriteString(p.conn, line); err != nil || transport.CloseWrite(p.conn) != nil {
		return
	}
	for unwanted := make([]byte, 512); ; {
		if _, err := p.conn.Read(unwanted); err != nil {
			return
		}
	}
}

// release has nothing to wait for, since the kernel goes on delivering after a close.
func (socketParting) release(context.Context, *policy.Route, *Ending) bool { return true }
