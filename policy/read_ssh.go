package policy

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

func (l *loader) ssh(n node) *SSH {
	settings := &SSH{}
	given := n.Read(fields{
		"host_key": func(n node) {
			for _, item := range n.Items() {
				settings.HostKeys = append(settings.HostKeys, readHostKey(item))
			}
		},
		"authorized_keys": yamlfile.Optional(func(n node) { settings.AuthorizedKeys = l.authorizedKeys(n) }),
	})
	if len(settings.HostKeys) == 0 {
		n.Fail("SSH needs host_key; " + makeHostKey("host_ed25519"))
	}
	if !given["authorized_keys"].IsGiven() {
		n.Fail("SSH needs authorized_keys, a file of the public keys that may connect")
	}
	return settings
}

func makeHostKey(path string) string {
	if strings.ContainsAny(path, " '\"$\\;&()*?") {
		path = "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return "make one with: ssh-keygen -t ed25519 -N '' -f " + path
}

func readHostKey(n node) ssh.Signer {
	path := n.Resolve(strings.TrimSpace(n.Raw()))
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		n.Fail(fmt.Sprintf("there is no host key %s; %s", path, makeHostKey(path)))
		return nil
	}
	pem := n.File()
	key, err := ssh.ParsePrivateKey(pem)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		n.Fail("a host key cannot have a passphrase; remove it with: ssh-keygen -p -N '' -f " + path)
	} else if err != nil && pem != nil {
		n.Fail(path + " holds no private key; name the file without .pub")
	}
	return key
}

// These forbid what is never offered, so they hold.
var enforcedOptions = []string{"no-agent-forwarding", "no-port-forwarding", "no-user-rc", "no-x11-forwarding"}

func (l *loader) authorizedKeys(n node) (keys []AuthorizedKey) {
	text, lines := n.File(), 0
	for number, line := range strings.Split(string(text), "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		lines++
		key, err := parseAuthorizedKey(line)
		if err != nil {
			l.Problems = append(l.Problems, yamlfile.Problem{File: n.Resolve(strings.TrimSpace(n.Raw())), Line: number + 1, Column: 1, Message: err.Error()})
		}
		keys = append(keys, key)
	}
	if text != nil && lines == 0 {
		n.Warn("holds no key, so nobody is let in")
	}
	return keys
}

// parseAuthorizedKey never quotes the line, which may be part of a private key.
func parseAuthorizedKey(line string) (AuthorizedKey, error) {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(line))
	if err != nil {
		return AuthorizedKey{}, errors.New("this is not a public key as in a .pub file, which starts with its type, such as ssh-ed25519")
	}
	if _, isCertificate := key.(*ssh.Certificate); isCertificate {
		return AuthorizedKey{}, errors.New("certificates are not supported; list the public key itself")
	}
	for _, option := range options {
		if name, _, _ := strings.Cut(strings.ToLower(option), "="); !slices.Contains(enforcedOptions, name) {
			return AuthorizedKey{}, fmt.Errorf("naoproxy does not enforce the option %.40q; remove the option, or the line", name)
		}
	}
	return AuthorizedKey{Key: key, Comment: comment}, nil
}
