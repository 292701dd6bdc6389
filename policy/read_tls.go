package policy

import (
	"crypto/tls"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// A keyPair is the PEM files of one TLS identity, as they are read.
type keyPair struct {
	cert, key *pemFile
	named     int
}

func (p *keyPair) fields(l *loader) fields {
	return fields{
		"cert": yamlfile.Optional(func(n node) {
			p.cert = l.readChain(n)
			p.named++
		}),
		"key": yamlfile.Optional(func(n node) {
			p.key = l.readPEM(n)
			p.named++
		}),
	}
}

type loadedPair struct {
	certificate tls.Certificate
	err         error
}

func (l *loader) certificates(p keyPair, section node) []tls.Certificate {
	if p.named < 2 {
		section.Lacks("needs both cert and key")
	}
	if p.cert == nil || p.key == nil {
		return nil
	}
	loaded, known := l.keyPairs[p]
	if !known {
		loaded.certificate, loaded.err = tls.X509KeyPair(p.cert.text, p.key.text)
		l.keyPairs[p] = loaded
	}
	if loaded.err != nil {
		section.Lacks("cert and key do not load: " + loaded.err.Error()) // a route may replace one of them
	}
	return []tls.Certificate{loaded.certificate}
}

func (l *loader) serverTLS(n node) *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var pair keyPair
	readers := pair.fields(l)
	readers["client_ca"] = yamlfile.Optional(func(n node) {
		config.ClientCAs = l.readAuthorities(n)
		config.ClientAuth = tls.RequireAndVerifyClientCert
	})
	if len(n.Read(readers)) == 0 {
		n.Warn("is empty, so clients connect without TLS")
		return nil
	}
	config.Certificates = l.certificates(pair, n)
	return config
}

// clientTLS turns TLS on even for an empty section, which means the system's authorities.
func (l *loader) clientTLS(n node) *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var pair keyPair
	readers := pair.fields(l)
	readers["ca"] = yamlfile.Optional(func(n node) { config.RootCAs = l.readAuthorities(n) })
	readers["server_name"] = func(n node) { config.ServerName, _ = n.Text() }
	if !n.IsOn() {
		n.Read(readers)
	}
	if pair.named > 0 {
		config.Certificates = l.certificates(pair, n)
	}
	return config
}
