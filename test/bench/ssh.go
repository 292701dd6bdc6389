//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// sshStreams has OpenSSH's client download dense text through each server, with the cipher that the two agree on.
func (b *bench) sshStreams() {
	hostKey, userKey := filepath.Join(b.dir, "host_key"), filepath.Join(b.dir, "user_key")
	for _, key := range []string{hostKey, userKey} {
		check(exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key).Run())
	}
	if os.Getuid() == 0 {
		check(os.MkdirAll("/run/sshd", 0o755)) // sshd wants it when it runs as root
	}
	sshd := &relay{name: "sshd running socat", addr: freeAddr()}
	relays := []*relay{b.start(sshd, "/usr/sbin/sshd", "-D", "-e", "-f", "/dev/null", "-h", hostKey, "-o",
		"ListenAddress="+sshd.addr.String(),
		"-o", "AuthorizedKeysFile="+userKey+".pub", "-o", "PasswordAuthentication=no", "-o",
		"KbdInteractiveAuthentication=no",
		"-o", "StrictModes=no", "-o", "PidFile=none", "-o", "ForceCommand=exec socat -b 131072 STDIO TCP:"+b.host)}
	for _, policy := range []string{"transparent", "default"} {
		relays = append(relays, b.serve("naoproxy "+policy, b.binary, policy, "--listen-protocol", "ssh",
			"--ssh-host-key", hostKey, "--ssh-authorized-keys", userKey+".pub"))
	}
	results := interleave(relays, func(r *relay) result { return result{downloadBySSH(r, userKey)} })
	fmt.Fprint(b.table, "\ndense text to ssh\tGB/s delivered\tto sshd\n")
	for i, r := range results {
		fmt.Fprintf(b.table, "  %s\t%.2f\t%s\n", relays[i].name, r[0].median(), r[0].to(results[0][0]))
	}
}

// downloadBySSH returns gigabytes a second, once logging in is over and TCP's windows have grown.
func downloadBySSH(r *relay, key string) float64 {
	const warmUp = 32 << 20
	client := exec.Command("ssh", "-T", "-F", "/dev/null", "-i", key, "-p", strconv.Itoa(r.addr.Port), "-o",
		"IdentitiesOnly=yes",
		"-o", "BatchMode=yes", "-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile=/dev/null",
		r.addr.IP.String())
	// Like the other ends, this one blocks in the kernel.
	var pipe [2]int
	check(unix.Pipe2(pipe[:], unix.O_CLOEXEC))
	output, written := os.NewFile(uintptr(pipe[0]), "output"), os.NewFile(uintptr(pipe[1]), "output")
	defer output.Close()
	client.Stdout = written
	request := must(client.StdinPipe())
	check(errors.Join(client.Start(), written.Close()))
	defer func() {
		_ = client.Process.Kill()
		_ = client.Wait() // it reports the kill
	}()
	must(request.Write([]byte{'0' + dense, endless}))
	buffer, delivered := make([]byte, clientReadSize), 0
	for range warmUp / len(buffer) {
		must(io.ReadFull(output, buffer))
	}
	start := time.Now()
	for time.Since(start) < 2**turn {
		delivered += must(output.Read(buffer))
	}
	return float64(delivered) / gigabyte / time.Since(start).Seconds()
}
