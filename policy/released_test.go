package policy_test

import (
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
)

// The files in testdata/released are never edited: each must load in every later release.
func TestReleasedFilesStillLoad(t *testing.T) {
	dir := t.TempDir()
	if err := errors.Join(os.CopyFS(dir, os.DirFS("testdata/released")), writeSSHKeys(dir)); err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*.yaml"))
	if len(files) == 0 {
		t.Fatal("no files")
	}
	for _, file := range files {
		if _, _, err := policy.LoadFile(file); err != nil {
			t.Error(err)
		}
	}
}

// writeSSHKeys generates the keys, so that the repository holds no private key.
func writeSSHKeys(dir string) error {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	private, privateErr := ssh.MarshalPrivateKey(key, "")
	public, publicErr := ssh.NewPublicKey(key.Public())
	if err := errors.Join(privateErr, publicErr); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir, "host_key"), pem.EncodeToMemory(private), 0o600),
		os.WriteFile(filepath.Join(dir, "authorized_keys"), ssh.MarshalAuthorizedKey(public), 0o600),
	)
}
