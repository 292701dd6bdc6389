package menu

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

func TestDialogues(t *testing.T) {
	const willWindow, window, doBinary = "\xff\xfb\x1f", "\xff\xfa\x1f\x00P\x00\x18\xff\xf0", "\xff\xfd\x00"
	items := []Item{{Name: "vax"}, {Name: "3"}, {Name: "1"}, {Name: "pdp"}}
	for _, c := range []struct {
		typed       string
		picked      int
		early, said string
		err         error
	}{
		{typed: "VAX\r\n", picked: 0},
		{typed: "4\r\x00ls", picked: 3, early: "ls"},
		{typed: "3\r\n", picked: 1},
		{typed: "1\r\n", picked: 2},
		{typed: "x\x7fpdq\bp\n", picked: 3},
		{typed: "junk\x15\r\n\r\n\r\n\r\npdp\n", picked: 3},
		{typed: "0\n5\nvax\n", picked: 0, said: "not on the list"},
		{typed: "a\nb\nc\nvax\n", err: errTries},
		{typed: "\x03vax\n", err: errLeft},
		{typed: "\x04vax\n", err: errLeft},
		{typed: "\xff\xf4vax\n", err: errLeft},
		{typed: strings.Repeat("\x00", 2*maxInput) + "vax\n", err: errLeft},
		{
			typed: willWindow + window + "\xff\xfc\x1f" + doBinary + "vax\n", early: willWindow + window + doBinary,
			said: "\xff\xfe\x1f\xff\xfc\x00",
		},
	} {
		near, far := net.Pipe()
		shown := make(chan []byte)
		go io.WriteString(far, c.typed) //nolint:errcheck // the menu may leave before it has read all
		go func() {
			all, _ := io.ReadAll(far) // it ends with the close below
			shown <- all
		}()
		picked, early, err := Ask(Line{Conn: transport.New(near), Telnet: true}, items)
		_ = near.Close()
		if said := string(<-shown); picked != c.picked || string(early) != c.early || !errors.Is(err, c.err) ||
			!strings.Contains(said, c.said) {
			t.Errorf("%.40q picked %d, with %q for the host and the error %v, after %q", c.typed, picked, early, err,
				said)
		}
	}
}
