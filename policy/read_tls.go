package policy

import (
	"crypto/tls"
	"crypto/x509"
)

// A keyPair is the PEM files of one TLS identity, as they are read.
type keyPair struct {
	cert, key []byte
	named     int
}

func (p *keyPair) fields() fields {
	return fields{
		"cert": optional(func(n node) { p.cert, p.named = n.file(), p.named+1 }),
		"key":  optional(func(n node) { p.key, p.named = n.file(), p.named+1 }),
	}
}

func (p *keyPair) certificates(section node) []tls.Certificate {
	if p.named < 2 {
		section.fail("needs both cert and key")
	}
	if p.cert == nil || p.key == nil {
		return nil
	}
	certificate, err := tls.X509KeyPair(p.cert, p.key)
	if err != nil {
		section.fail("cert and key do not load: " + err.Error())
	}
	return []tls.Certificate{certificate}
}

func (n node) serverTLS() *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var pair keyPair
	readers := pair.fields()
	readers["client_ca"] = optional(func(n node) {
		config.ClientCAs, config.ClientAuth = n.authorities(), tls.RequireAndVerifyClientCert
	})
	if len(n.read(readers)) == 0 {
		n.warn("is empty, so clients connect without TLS")
		return nil
	}
	config.Certificates = pair.certificates(n)
	return config
}

// clientTLS turns TLS on even for an empty section, which means the system's authorities.
func (n node) clientTLS() *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var pair keyPair
	readers := pair.fields()
	readers["ca"] = optional(func(n node) { config.RootCAs = n.authorities() })
	readers["server_name"] = func(n node) { config.ServerName, _ = n.text() }
	n.read(readers)
	if pair.named > 0 {
		config.Certificates = pair.certificates(n)
	}
	return config
}

func (n node) authorities() *x509.CertPool {
	pool := x509.NewCertPool()
	if pem := n.file(); pem != nil && !pool.AppendCertsFromPEM(pem) {
		n.fail(n.shown() + " holds no PEM certificate")
	}
	return pool
}

// file returns the text of the file that n names, or nil after a problem.
func (n node) file() []byte {
	path, ok := n.text()
	if !ok {
		return nil
	}
	data, err := readFile(n.resolve(path))
	switch {
	case err != nil:
		n.fail(err.Error())
	case len(data) > maxFileSize:
		n.fail(n.shown() + " is larger than the limit of 1 MiB")
	default:
		return []byte(cleanText(data))
	}
	return nil
}
