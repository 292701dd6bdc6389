//go:build linux

package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/naoproxy/naoproxy/test/internal/launch"
	"github.com/naoproxy/naoproxy/test/internal/network"
)

// A relay is a running contender in front of the host.
type relay struct {
	name    string
	addr    *net.TCPAddr
	process *exec.Cmd
	clients *network.Namespace // where its clients are; nil if they are here
}

func freeAddr() *net.TCPAddr {
	listener := must(launch.Listen())
	defer listener.Close()
	return must(net.ResolveTCPAddr("tcp", listener.Addr().String()))
}

func (b *bench) start(r *relay, program string, args ...string) *relay {
	r.process = exec.Command(program, args...)
	r.process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	check(r.process.Start())
	b.running = append(b.running, r)
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if launch.Listens(r.addr.String()) {
			return r
		}
	}
	panic(r.name + " did not start")
}

func (b *bench) stopRelays() {
	for _, r := range b.running {
		_ = syscall.Kill(-r.process.Process.Pid, syscall.SIGKILL) // its children too
		_ = r.process.Wait()                                      // it reports the kill
	}
	b.running = nil
}

func (b *bench) naoproxy(policy string) *relay {
	return b.serve("naoproxy "+policy, b.binary, policy)
}

func (b *bench) serve(name, binary, policy string, flags ...string) *relay {
	r := &relay{name: name, addr: freeAddr()}
	return b.start(r, binary, append([]string{"serve", "--listen", r.addr.String(), "--upstream", b.host,
		"--policy", policy, "--admin", "127.0.0.1:0", "--max-sessions", strconv.Itoa(2 * *sessions)}, flags...)...)
}

func (b *bench) haproxy(variant, tuning string) *relay {
	r, config := &relay{name: "HAProxy " + variant, addr: freeAddr()}, filepath.Join(b.dir, "haproxy.cfg")
	check(os.WriteFile(config, fmt.Appendf(nil, `global
  maxconn %d
  %s
listen relay
  mode tcp
  timeout connect 10s
  timeout client 1h
  timeout server 1h
  bind %s
  server host %s
`, *sessions+100, tuning, r.addr, b.host), 0o600))
	return b.start(r, "haproxy", "-db", "-f", config)
}

func (b *bench) socat() *relay {
	r := &relay{name: "socat", addr: freeAddr()}
	return b.start(r, "socat", fmt.Sprintf("TCP4-LISTEN:%d,bind=127.0.0.1,fork,nodelay", r.addr.Port),
		"TCP4:"+b.host+",nodelay")
}

// cpuSeconds counts user and system time, that of ended children included.
func (r *relay) cpuSeconds() float64 {
	pid := r.process.Process.Pid
	for range 1000 { // socat's child is counted only once it has ended
		if children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid)); len(children) == 0 {
			break
		}
		time.Sleep(time.Millisecond)
	}
	const ticksPerSecond = 100
	return float64(must(launch.ProcFields(pid, "stat", 13, 14)))/ticksPerSecond + threadSeconds(pid)
}

func threadSeconds(pid int) (seconds float64) {
	for _, thread := range must(os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))) {
		nanoseconds, _ := launch.ProcFields(pid, "task/"+thread.Name()+"/schedstat", 0) // it may just have ended
		seconds += float64(nanoseconds) / 1e9
	}
	return seconds
}

func (r *relay) residentKiB() float64 {
	return float64(must(launch.ResidentBytes(r.process.Process.Pid))) / 1024
}
