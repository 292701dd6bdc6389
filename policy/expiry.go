package policy

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"time"
)

const expiryWarning = 14 * 24 * time.Hour

func parseCertificates(text []byte) (found []*x509.Certificate) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil { // a key may be in the same file
			found = append(found, certificate)
		}
	}
	return found
}

func byExpiry(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }

// readChain reads a file of certificates that is good only while all of them are.
func (l *loader) readChain(n node) []byte {
	text := n.File()
	if chain := parseCertificates(text); len(chain) > 0 {
		l.checkDates(n, chain[0].NotBefore, slices.MinFunc(chain, byExpiry).NotAfter)
	}
	return text
}

// readAuthorities reads one that is good while any of them is.
func (l *loader) readAuthorities(n node) *x509.CertPool {
	pool, text := x509.NewCertPool(), n.File()
	if text != nil && !pool.AppendCertsFromPEM(text) {
		n.Fail(n.Shown() + " holds no PEM certificate")
	}
	if all := parseCertificates(text); len(all) > 0 {
		first := slices.MinFunc(all, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) })
		l.checkDates(n, first.NotBefore, slices.MaxFunc(all, byExpiry).NotAfter)
	}
	return pool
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
