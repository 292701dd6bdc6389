package policy

import (
	"bytes"
	"crypto/rsa"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// SSH is the keys of a route that listens with SSH.
type SSH struct {
	HostKeys       []ssh.Signer
	AuthorizedKeys []AuthorizedKey // as they were when the config was read; empty: nobody is let in

	file *keyFile // nil unless AuthorizedKeys came from a file that can be read again
}

// An AuthorizedKey lets its holder in, under any user name.
type AuthorizedKey struct {
	Key     ssh.PublicKey
	Comment string
}

// CurrentKeys returns the keys that may log in now: those in the file as it is now, or AuthorizedKeys if a program has
// set them. Skipped lists the lines of the file that cannot be used, and reports each only once.
func (s *SSH) CurrentKeys() (keys []AuthorizedKey, skipped []Problem) {
	if !s.readsFile() {
		return s.AuthorizedKeys, nil
	}
	return s.file.read()
}

func (s *SSH) readsFile() bool {
	return s.file != nil && slices.EqualFunc(s.AuthorizedKeys, s.file.loaded, sameKey)
}

func sameKey(a, b AuthorizedKey) bool { return bytes.Equal(a.Key.Marshal(), b.Key.Marshal()) }

// A keyFile is an authorized_keys file. It is parsed again only when its text has changed.
type keyFile struct {
	path   string
	loaded []AuthorizedKey

	mu       sync.Mutex
	text     string
	keys     []AuthorizedKey
	problems []Problem
}

func (f *keyFile) read() (keys []AuthorizedKey, fresh []Problem) {
	text, err := yamlfile.ReadText(f.path)
	f.mu.Lock()
	defer f.mu.Unlock()
	known := f.problems
	switch {
	case err != nil:
		f.text, f.keys, f.problems = "", nil, []Problem{{Message: err.Error() + ", so nobody is let in"}}
	case text != f.text || text == "":
		f.text = text
		f.keys, f.problems, _ = parseAuthorizedKeys(f.path, text)
	}
	return f.keys, slices.DeleteFunc(slices.Clone(f.problems), func(p Problem) bool {
		return slices.Contains(known, p)
	})
}

func parseAuthorizedKeys(path, text string) (keys []AuthorizedKey, problems, warnings []Problem) {
	for number, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		key, err := parseAuthorizedKey(line)
		if err != nil {
			problems = append(problems, Problem{path, number + 1, 1, err.Error()})
			continue
		}
		if doubt := doubtAbout(key.Key); doubt != "" {
			warnings = append(warnings, Problem{path, number + 1, 1, doubt})
		}
		keys = append(keys, key)
	}
	return keys, problems, warnings
}

// These forbid what is never offered, so they hold.
var enforcedOptions = []string{"no-agent-forwarding", "no-port-forwarding", "no-user-rc", "no-x11-forwarding"}

// parseAuthorizedKey never quotes the line, which may be part of a private key.
func parseAuthorizedKey(line string) (AuthorizedKey, error) {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(line))
	if err != nil && slices.Contains(strings.Fields(line), "ssh-dss") {
		return AuthorizedKey{}, errors.New("a DSA key can never log in; make another with ssh-keygen -t ed25519")
	}
	if err != nil {
		return AuthorizedKey{},
			errors.New("this is not a public key as in a .pub file, which starts with its type, such as ssh-ed25519")
	}
	if _, isCertificate := key.(*ssh.Certificate); isCertificate {
		return AuthorizedKey{}, errors.New("certificates are not supported; list the public key itself")
	}
	for _, option := range options {
		if name, _, _ := strings.Cut(strings.ToLower(option), "="); !slices.Contains(enforcedOptions, name) {
			return AuthorizedKey{},
				fmt.Errorf("naoproxy does not enforce the option %.40q; remove the option, or the line", name)
		}
	}
	return AuthorizedKey{Key: key, Comment: comment}, nil
}

// Unusable says why the key can never log in, or returns nil.
func (k AuthorizedKey) Unusable() error {
	const fewestRSABits = 1024 // package rsa takes no smaller key
	if bits := rsaBits(k.Key); bits > 0 && bits < fewestRSABits {
		return fmt.Errorf("an RSA key of %d bits can never log in; make another with ssh-keygen -t ed25519", bits)
	}
	return nil
}

func doubtAbout(key ssh.PublicKey) string {
	const soundRSABits = 2048
	if err := (AuthorizedKey{Key: key}).Unusable(); err != nil {
		return err.Error()
	}
	if bits := rsaBits(key); bits > 0 && bits < soundRSABits {
		return fmt.Sprintf("an RSA key of %d bits is weak; use %d or more, or ed25519", bits, soundRSABits)
	}
	return ""
}

// rsaBits returns zero for a key of another kind.
func rsaBits(key ssh.PublicKey) int {
	if plain, ok := key.(ssh.CryptoPublicKey); ok {
		if public, ok := plain.CryptoPublicKey().(*rsa.PublicKey); ok {
			return public.N.BitLen()
		}
	}
	return 0
}
