//go:build linux

// Package network makes network namespaces for the tests and the benchmark. Each lives until it is closed.
package network

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A Namespace is a machine of its own, with only its loopback interface at first.
type Namespace struct{ file *os.File }

// Current returns the namespace of the calling thread.
func Current() (Namespace, error) {
	file, err := os.Open("/proc/thread-self/ns/net")
	return Namespace{file}, err
}

// New makes a namespace, and leaves the caller where it is.
func New() (made Namespace, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // the thread ends with this goroutine
		if err = unix.Unshare(unix.CLONE_NEWNET); err == nil {
			made, err = Current()
		}
	}()
	<-done
	if err != nil {
		return made, err
	}
	return made, made.IP("link set lo up")
}

// Close lets the kernel remove the namespace once nothing runs in it.
func (n Namespace) Close() error { return n.file.Close() }

// Path returns a name by which other programs can open the namespace.
func (n Namespace) Path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.file.Fd()) }

// Do calls a function inside the namespace. The sockets and processes that it makes stay there.
func (n Namespace) Do(inside func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	outside, err := Current()
	if err != nil {
		panic(err)
	}
	defer outside.Close()
	n.enter()
	defer outside.enter()
	inside()
}

// enter panics on failure, since going on could change the network of the wrong machine.
func (n Namespace) enter() {
	if err := unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET); err != nil {
		panic(err)
	}
}

// Run runs a program inside the namespace. It is given a minute.
func (n Namespace) Run(input, program string, args ...string) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	command.Stdin = strings.NewReader(input)
	var out []byte
	if n.Do(func() { out, err = command.CombinedOutput() }); err != nil {
		return fmt.Errorf("%s: %w\n%s", command, err, out)
	}
	return nil
}

// IP runs lines of commands for ip.
func (n Namespace) IP(commands string) error { return n.Run(commands+"\n", "ip", "-batch", "-") }

// Set writes a setting under /proc/sys/net, which each namespace has to itself.
func (n Namespace) Set(path, value string) (err error) {
	n.Do(func() { err = os.WriteFile("/proc/sys/net/"+path, []byte(value), 0o600) })
	return err
}

// A Lab is clients and hosts, with a gateway between them whose eth0 faces the clients.
type Lab struct{ Clients, Gateway, Hosts Namespace }

// NewLab puts the clients at 192.0.2.2, .3 and .9, and the hosts at 198.51.100.10 and .11. For IPv6 the networks are
// 2001:db8:1:: and 2001:db8:2::, with the same endings. On a bridge all of them share one link.
func NewLab(bridged bool) (lab Lab, err error) {
	for _, n := range []*Namespace{&lab.Clients, &lab.Gateway, &lab.Hosts} {
		if *n, err = New(); err != nil {
			return lab, err
		}
		err = errors.Join(n.Set("ipv6/conf/default/accept_dad", "0"), n.Set("ipv6/conf/all/accept_dad", "0"))
		if err != nil {
			return lab, err
		}
	}
	const veth = "link add %s type veth peer name eth0 netns %s\nlink set %[1]s up\n"
	gateway := fmt.Sprintf(veth, "eth0", lab.Clients.Path()) +
		fmt.Sprintf(veth, "eth1", lab.Hosts.Path())
	clients := "link set eth0 up\n" + addresses("eth0", 1, 2, 3, 9)
	hosts := "link set eth0 up\n" + addresses("eth0", 2, 10, 11)
	if bridged {
		const direct = "route add default dev eth0\nroute add ::/0 dev eth0"
		gateway += "link add br0 type bridge mcast_snooping 0\nlink set eth0 master br0\nlink set eth1 master br0\n" +
			"link set br0 up\n" + addresses("br0", 1, 1) + addresses("br0", 2, 1)
		clients, hosts = clients+direct, hosts+direct
	} else {
		gateway += addresses("eth0", 1, 1) + addresses("eth1", 2, 1)
		clients += "route add default via 192.0.2.1\nroute add default via 2001:db8:1::1"
		hosts += "route add default via 198.51.100.1\nroute add default via 2001:db8:2::1"
	}
	return lab, errors.Join(lab.Gateway.IP(gateway), lab.Clients.IP(clients), lab.Hosts.IP(hosts),
		lab.Gateway.Set("ipv4/conf/all/forwarding", "1"), lab.Gateway.Set("ipv6/conf/all/forwarding", "1"))
}

func addresses(device string, network int, endings ...int) (commands string) {
	for _, ending := range endings {
		commands += fmt.Sprintf("address add %s.%d/24 dev %s\naddress add 2001:db8:%d::%[2]d/64 dev %[3]s nodad\n",
			[]string{1: "192.0.2", 2: "198.51.100"}[network], ending, device, network)
	}
	return commands
}

// Close closes its namespaces.
func (l Lab) Close() error { return errors.Join(l.Clients.Close(), l.Gateway.Close(), l.Hosts.Close()) }
