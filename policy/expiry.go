package policy

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"time"
)

const expiryWarning = 14 * 24 * time.Hour

// A pemFile is read and parsed once, however many routes name it.
type pemFile struct {
	text         []byte
	certificates []*x509.Certificate
	pool         *x509.CertPool // nil until the file is used for authorities
}

// readPEM returns nil if the file cannot be read.
func (l *loader) readPEM(n node) *pemFile {
	path := pathIn(n)
	if known := l.pemFiles[path]; known != nil {
		return known
	}
	file := &pemFile{text: n.File()}
	if file.text == nil {
		return nil
	}
	for block, rest := pem.Decode(file.text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil { // a key may be in the same file
			file.certificates = append(file.certificates, certificate)
		}
	}
	l.pemFiles[path] = file
	return file
}

func byExpiry(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }

// readChain reads a certificate chain, which is valid only while all of its certificates are.
func (l *loader) readChain(n node) *pemFile {
	file := l.readPEM(n)
	if file != nil && len(file.certificates) > 0 {
		l.checkDates(n, file.certificates[0].NotBefore, slices.MinFunc(file.certificates, byExpiry).NotAfter)
	}
	return file
}

// readAuthorities reads a file of certificate authorities, which is usable while any of them is valid.
func (l *loader) readAuthorities(n node) *x509.CertPool {
	file := l.readPEM(n)
	if file == nil {
		return x509.NewCertPool()
	}
	all := file.certificates
	if len(all) == 0 {
		n.Fail(n.Shown() + " holds no PEM certificate")
		return x509.NewCertPool()
	}
	first := slices.MinFunc(all, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) })
	l.checkDates(n, first.NotBefore, slices.MaxFunc(all, byExpiry).NotAfter)
	if file.pool == nil {
		file.pool = x509.NewCertPool()
		for _, certificate := range all {
			file.pool.AddCert(certificate)
		}
	}
	return file.pool
}

func (l *loader) checkDates(n node, from, until time.Time) {
	path := pathIn(n)
	if l.expiries == nil {
		l.expiries = map[string]time.Time{}
	}
	l.expiries[path] = until
	switch now := time.Now(); {
	case now.After(until):
		n.Warn("the certificate in " + path + " expired at " + until.Format(time.RFC3339))
	case now.Before(from):
		n.Warn("the certificate in " + path + " is not valid until " + from.Format(time.RFC3339))
	case until.Sub(now) < expiryWarning:
		n.Warn("the certificate in " + path + " expires in under 14 days, at " + until.Format(time.RFC3339))
	}
}
