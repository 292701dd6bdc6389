package policy

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

func (l *loader) ssh(n node) *SSH {
	given := n.Collect("host_key", "authorized_keys")
	var hostKeys []node
	if given["host_key"].IsGiven() {
		hostKeys = given["host_key"].Items()
	}
	if len(hostKeys) == 0 {
		n.Lacks("SSH needs host_key; " + makeHostKey("host_ed25519"))
	}
	settings, authorized, identity := &SSH{}, given["authorized_keys"], ""
	for _, item := range hostKeys {
		path := pathIn(item)
		identity += path + "\x00"
		if l.hostKeys[path] == nil {
			l.hostKeys[path] = l.readHostKey(item)
		}
		settings.HostKeys = append(settings.HostKeys, l.hostKeys[path])
	}
	if !authorized.IsGiven() {
		n.Lacks("SSH needs authorized_keys, a file of the public keys that may connect")
		return settings
	}
	identity += pathIn(authorized)
	if l.sshKeys[identity] == nil {
		l.readAuthorizedKeys(authorized, settings)
		l.sshKeys[identity] = settings
	}
	return l.sshKeys[identity]
}

func pathIn(n node) string { return n.Resolve(strings.TrimSpace(n.Raw())) }

func makeHostKey(path string) string {
	return "make one with: ssh-keygen -t ed25519 -N '' -f " + visible.ShellWord(path)
}

func (l *loader) readHostKey(n node) ssh.Signer {
	path := pathIn(n)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		l.Files[path] = yamlfile.DigestOf(path)
		n.Fail(fmt.Sprintf("there is no host key %s; %s", path, makeHostKey(path)))
		return nil
	}
	pem := n.File()
	key, err := ssh.ParsePrivateKey(pem)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		n.Fail("a host key cannot have a passphrase; remove it with: ssh-keygen -p -N '' -f " + visible.ShellWord(path))
	} else if err != nil &&
		(strings.Contains(err.Error(), "unhandled key type") || bytes.Contains(pem, []byte("BEGIN DSA"))) {
		n.Fail(path + " holds a kind of key that is not supported, such as DSA; " + makeHostKey("host_ed25519"))
	} else if err != nil && pem != nil {
		n.Fail(path + " holds no private key; name the file without .pub")
	}
	if err != nil {
		return nil
	}
	if doubt := doubtAbout(key.PublicKey()); doubt != "" {
		n.Warn(strings.Replace(doubt, "never log in", "not be used", 1))
	}
	if permits(path, othersRead) {
		n.Warn("others can read " + path + ", and so pose as the proxy; run chmod o-r on it")
	}
	return key
}

func (l *loader) readAuthorizedKeys(n node, settings *SSH) {
	path, text := pathIn(n), n.File()
	keys, problems, warnings := parseAuthorizedKeys(path, string(text))
	for _, problem := range problems {
		l.Problems = append(l.Problems, problem.inFile())
	}
	for _, warning := range warnings {
		l.Warnings = append(l.Warnings, warning.inFile())
	}
	if text != nil && len(keys)+len(problems) == 0 {
		n.Warn("holds no key, so nobody is let in")
	}
	if permits(path, othersWrite) {
		n.Warn("others can write " + path + ", and so let anyone in; run chmod go-w on it")
	}
	settings.AuthorizedKeys = keys
	// A pipe can be read only once.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		settings.file = &keyFile{path: path, loaded: slices.Clone(keys)}
	}
}

// The group may read a host key, since that is how the systemd service is given access to it.
const othersRead, othersWrite fs.FileMode = 0o004, 0o022

func permits(path string, bits fs.FileMode) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Mode()&bits != 0 && runtime.GOOS != "windows"
}
