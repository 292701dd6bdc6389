// Package sshshell takes an SSH client as far as its one shell, and gives that shell's bytes as a connection.
package sshshell

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"slices"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/cpu"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	maxAuthTries = 6
	// The names under which a key that was accepted is kept in its permissions.
	fingerprint, comment = "fingerprint", "comment"
)

var errUnknownKey = errors.New("the key is not in authorized_keys")

// Accept authenticates a client and waits for it to ask for a shell. Only conn's deadline limits the wait.
func Accept(conn net.Conn, settings *policy.SSH) (*Shell, error) {
	lastOffered := "none"
	config := serverConfig(settings, &lastOffered)
	server, channels, requests, err := ssh.NewServerConn(conn, config)
	if _, denied := errors.AsType[*ssh.ServerAuthError](err); denied {
		return nil, fmt.Errorf("no key was accepted; the last one offered was %s", lastOffered)
	}
	if netErr, ok := errors.AsType[net.Error](err); ok {
		return nil, netErr
	}
	if err != nil {
		// The library's text may quote the client, who may have typed a password at the wrong port.
		return nil, errors.New("the client left, is no SSH client, or shares no algorithm with the proxy")
	}
	go ssh.DiscardRequests(requests)
	// The callback also sees keys that are only offered, so the identity comes from what was returned for the proven one.
	shell := newShell(conn, server.Permissions.Extensions[fingerprint], server.Permissions.Extensions[comment])
	go shell.serveChannels(channels)
	if started := <-shell.started; !started {
		return nil, fmt.Errorf("%s asked for no shell; commands, subsystems and forwarding are refused", shell.Fingerprint)
	}
	return shell, nil
}

func serverConfig(settings *policy.SSH, lastOffered *string) *ssh.ServerConfig {
	sound := ssh.SupportedAlgorithms()
	// Clients prefer ChaCha20, which Go computes much more slowly than AES where the processor has that.
	if cpu.X86.HasAES {
		sound.Ciphers = slices.DeleteFunc(sound.Ciphers, func(name string) bool { return name == ssh.CipherChaCha20Poly1305 })
	}
	config := &ssh.ServerConfig{
		Config:                  ssh.Config{KeyExchanges: sound.KeyExchanges, Ciphers: sound.Ciphers, MACs: sound.MACs},
		PublicKeyAuthAlgorithms: sound.PublicKeyAuths,
		MaxAuthTries:            maxAuthTries,
		ServerVersion:           "SSH-2.0-naoproxy",
		PublicKeyCallback: func(_ ssh.ConnMetadata, offered ssh.PublicKey) (*ssh.Permissions, error) {
			*lastOffered = ssh.FingerprintSHA256(offered)
			wire := offered.Marshal()
			i := slices.IndexFunc(settings.AuthorizedKeys, func(k policy.AuthorizedKey) bool { return bytes.Equal(k.Key.Marshal(), wire) })
			if i < 0 {
				return nil, errUnknownKey
			}
			return &ssh.Permissions{Extensions: map[string]string{fingerprint: *lastOffered, comment: settings.AuthorizedKeys[i].Comment}}, nil
		},
	}
	for _, key := range settings.HostKeys {
		config.AddHostKey(key)
	}
	return config
}
