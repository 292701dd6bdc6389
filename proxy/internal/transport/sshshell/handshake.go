// Package sshshell takes an SSH client as far as its one shell, and gives that shell's bytes as a connection.
package sshshell

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/cpu"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	maxAuthTries = 6
	// This is the name under which the key that authenticated is stored in the connection's permissions.
	provenKey = "key"
)

var (
	errUnknownKey = errors.New("it is not in authorized_keys")
	errDSA        = errors.New("a DSA key can never log in")
	errSHA1       = errors.New("the client signs with SHA-1 (ssh-rsa); it needs rsa-sha2-256, or an ed25519 key")
)

// A Login says who may log in.
type Login struct {
	HostKeys []ssh.Signer
	// Lists reports whether a key may log in now.
	Lists func(ssh.PublicKey) bool
}

// Accept authenticates a client and waits for it to ask for a shell. Only conn's deadline limits the wait.
func Accept(conn net.Conn, login Login) (*Shell, error) {
	check, socket := &keyCheck{lists: login.Lists, refusal: errors.New("none was offered")}, &watchedConn{Conn: conn}
	server, channels, requests, err := ssh.NewServerConn(socket, serverConfig(login.HostKeys, check))
	if err != nil {
		return nil, explain(err, check)
	}
	go ssh.DiscardRequests(requests)
	// The callbacks also see keys that are only offered. So the identity comes from the permissions returned for the
	// key that authenticated.
	key, err := ssh.ParsePublicKey([]byte(server.Permissions.Extensions[provenKey]))
	if err != nil {
		return nil, err
	}
	shell := newShell(socket, server.User(), key)
	go shell.serveChannels(channels)
	if started := <-shell.started; !started {
		return nil, fmt.Errorf("%s asked for no shell; commands, subsystems and forwarding are refused",
			ssh.FingerprintSHA256(key))
	}
	return shell, nil
}

// explain never returns the library's error text. That may quote the client, who may have typed a password at the wrong
// port.
func explain(err error, check *keyCheck) error {
	if _, denied := errors.AsType[*ssh.ServerAuthError](err); denied {
		return fmt.Errorf("no key was accepted: %w", check.refusal)
	}
	if netErr, ok := errors.AsType[net.Error](err); ok {
		return netErr
	}
	if mismatch, ok := errors.AsType[*ssh.AlgorithmNegotiationError](err); ok {
		return fmt.Errorf("the client shares no algorithm with the proxy for: %s; key exchange with SHA-1, "+
			"and CBC ciphers, are not offered", mismatch.What)
	}
	return errors.New("the client left, or is no SSH client")
}

// A keyCheck checks one client's keys, and remembers the most informative refusal.
type keyCheck struct {
	lists   func(ssh.PublicKey) bool
	refusal error
	listed  bool // the refusal is of a key in authorized_keys
}

func (c *keyCheck) judge(key ssh.PublicKey, signature string) (*ssh.Permissions, error) {
	if !c.lists(key) {
		if !c.listed {
			c.refusal = fmt.Errorf("the last one offered was %s, and %w", ssh.FingerprintSHA256(key), errUnknownKey)
		}
		return nil, errUnknownKey
	}
	err := policy.AuthorizedKey{Key: key}.Unusable()
	if err == nil && signature == ssh.KeyAlgoRSA {
		err = errSHA1
	}
	if err != nil {
		c.refusal = fmt.Errorf("%s: %w", ssh.FingerprintSHA256(key), err)
		c.listed = true
		return nil, &ssh.BannerError{Err: err, Message: visible.Notice(err.Error())}
	}
	return &ssh.Permissions{Extensions: map[string]string{provenKey: string(key.Marshal())}}, nil
}

func serverConfig(hostKeys []ssh.Signer, check *keyCheck) *ssh.ServerConfig {
	sound := ssh.SupportedAlgorithms()
	// Clients prefer ChaCha20, which Go computes much more slowly than AES where the processor has that.
	if cpu.X86.HasAES {
		sound.Ciphers = slices.DeleteFunc(sound.Ciphers, func(name string) bool {
			return name == ssh.CipherChaCha20Poly1305
		})
	}
	config := &ssh.ServerConfig{
		Config: ssh.Config{KeyExchanges: sound.KeyExchanges, Ciphers: sound.Ciphers, MACs: sound.MACs},
		// The last two algorithms are always refused. They are offered because a client would otherwise leave without
		// the log learning why.
		PublicKeyAuthAlgorithms: append(sound.PublicKeyAuths, ssh.KeyAlgoRSA, "ssh-dss"),
		MaxAuthTries:            maxAuthTries,
		ServerVersion:           "SSH-2.0-naoproxy",
		PublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return check.judge(key, "")
		},
		// The key is looked up again, since it may have been removed while its holder typed a passphrase.
		VerifiedPublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey, _ *ssh.Permissions,
			signature string) (*ssh.Permissions, error) {
			return check.judge(key, signature)
		},
		// The library cannot read a DSA key, so that never comes to the callbacks above.
		AuthLogCallback: func(_ ssh.ConnMetadata, _ string, err error) {
			if err != nil && strings.Contains(err.Error(), `"ssh-dss"`) && !check.listed {
				check.refusal = errDSA
			}
		},
	}
	for _, key := range hostKeys {
		config.AddHostKey(key)
	}
	return config
}
