//go:build linux

package main

import (
	"errors"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/test/internal/launch"
)

// A client's first byte is one of these, or '0' plus the index of a corpus and then a count of copies.
const (
	askEcho  = 'e'
	askIdle  = 'i'
	askPages = 'p'
)

const (
	endless        = 0
	clientReadSize = 256 << 10
	// A relay that does not answer for this long fails the run, which would otherwise never end.
	patience = 30 * time.Second
)

func startHost(corpora []*corpus) (addr string) {
	listener := must(launch.Listen())
	serveHost(listener, corpora)
	return listener.Addr().String()
}

func serveHost(listener *net.TCPListener, corpora []*corpus) {
	go func() {
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			go serve(conn, corpora)
		}
	}()
}

// serve ends at the first error, which is how every client leaves.
func serve(conn *net.TCPConn, corpora []*corpus) {
	defer conn.Close()
	key := make([]byte, 1)
	_, err := conn.Read(key)
	switch {
	case err != nil:
	case key[0] == askIdle:
		echo(conn, key)
	case key[0] == askPages:
		file := blocking(conn)
		defer file.Close()
		page(file)
	case key[0] == askEcho:
		file := blocking(conn)
		defer file.Close()
		echo(file, key)
	default:
		file, c := blocking(conn), corpora[key[0]-'0']
		defer file.Close()
		_, err = file.Read(key)
		if c.binary {
			_, _ = file.Write(codec.AppendNegotiation(nil, codec.WILL, codec.Binary))
			_, err = io.ReadFull(file, make([]byte, 3))
		}
		for sent := 0; err == nil && (key[0] == endless || sent < int(key[0])); sent++ {
			_, err = file.Write(c.wire)
		}
	}
}

func echo(conn io.ReadWriter, key []byte) {
	for err := error(nil); err == nil; _, err = conn.Read(key) {
		_, _ = conn.Write(key) // the read reports a failure
	}
}

// blocking replaces a connection with a descriptor that Go's poller does not watch.
func blocking(conn *net.TCPConn) (file *os.File) {
	defer conn.Close()
	check(must(conn.SyscallConn()).Control(func(fd uintptr) {
		own := must(unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0))
		check(unix.SetNonblock(own, false))
		check(unix.SetsockoptTimeval(own, unix.SOL_SOCKET, unix.SO_RCVTIMEO, new(unix.NsecToTimeval(int64(patience)))))
		file = os.NewFile(uintptr(own), "socket")
	}))
	return file
}

func (r *relay) connect(request ...byte) *net.TCPConn {
	var conn *net.TCPConn
	dial := func() { conn, _ = must(net.DialTimeout("tcp", r.addr.String(), patience)).(*net.TCPConn) }
	if r.clients != nil {
		r.clients.Do(dial)
	} else {
		dial()
	}
	check(conn.SetDeadline(time.Now().Add(patience)))
	must(conn.Write(request))
	return conn
}

// download reads copies of a corpus, to their end or until enough says so, and returns the gigabytes delivered.
func (b *bench) download(r *relay, index int, copies byte, enough func() bool) (gigabytes float64) {
	file, buffer := blocking(r.connect('0'+byte(index), copies)), make([]byte, clientReadSize)
	defer file.Close()
	if b.corpora[index].binary {
		must(io.ReadFull(file, buffer[:3]))
		must(file.Write(codec.AppendNegotiation(nil, codec.DO, codec.Binary)))
	}
	for !enough() {
		n, err := file.Read(buffer)
		if errors.Is(err, io.EOF) && copies != endless {
			break
		}
		gigabytes += float64(must(n, err)) / gigabyte
	}
	return gigabytes
}

// openEcho opens a session to type into.
func (r *relay) openEcho() *os.File {
	file := blocking(r.connect(askEcho))
	must(file.Read(make([]byte, 1)))
	return file
}

// openIdle opens sessions that have each carried a byte both ways.
func (r *relay) openIdle(count int) []*net.TCPConn {
	conns := make([]*net.TCPConn, count)
	for i := range conns {
		conns[i] = r.connect(askIdle)
		must(conns[i].Read(make([]byte, 1)))
	}
	return conns
}

func closeAll(conns []*net.TCPConn) {
	for _, conn := range conns {
		_ = conn.SetLinger(0) // so that thousands of ports are not left waiting
		check(conn.Close())
	}
}
