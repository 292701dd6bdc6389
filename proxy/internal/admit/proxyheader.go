package admit

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/pires/go-proxyproto"
)

const (
	longestV1Header    = 107
	fixedV2Header      = 16
	longestV2Addresses = 216
)

// What came instead of a header is never quoted, since it may be session data.
var errBadProxyHeader = errors.New("this address is in accept_from, but sent no valid PROXY header")

// readProxyHeader replaces addrs with those of the header. It reads not a byte
// more than the header, so that TLS or Telnet can take over the same socket.
func readProxyHeader(conn net.Conn, addrs *addresses) error {
	var wire []byte
	for missing := 1; missing > 0; missing = missingHeaderBytes(wire) {
		wire = append(wire, make([]byte, missing)...)
		if _, err := io.ReadFull(conn, wire[len(wire)-missing:]); err != nil {
			return fmt.Errorf("reading the PROXY header: %w", err)
		}
	}
	// The library rejects a long header. Only extensions make a header long, and the proxy does not use them.
	if len(wire) > fixedV2Header+longestV2Addresses {
		wire = wire[:fixedV2Header+longestV2Addresses]
		binary.BigEndian.PutUint16(wire[fixedV2Header-2:], longestV2Addresses)
	}
	header, err := proxyproto.Read(bufio.NewReader(bytes.NewReader(wire)))
	if err != nil {
		return errBadProxyHeader
	}
	// A balancer's own health check says LOCAL or UNKNOWN, and keeps its address.
	if client, target, ok := header.TCPAddrs(); ok && header.Command.IsProxy() {
		*addrs = addresses{client: addrPort(client), target: addrPort(target)}
	}
	return nil
}

// missingHeaderBytes returns how much can safely be read next; zero once the header is whole or hopeless.
func missingHeaderBytes(wire []byte) int {
	agrees := func(signature []byte) bool {
		return bytes.HasPrefix(signature, wire) || bytes.HasPrefix(wire, signature)
	}
	switch {
	case agrees(proxyproto.SIGV1) && len(wire) < longestV1Header && wire[len(wire)-1] != '\n':
		return 1
	case !agrees(proxyproto.SIGV2):
		return 0
	case len(wire) < fixedV2Header:
		return fixedV2Header - len(wire)
	}
	return fixedV2Header + int(binary.BigEndian.Uint16(wire[fixedV2Header-2:])) - len(wire)
}
