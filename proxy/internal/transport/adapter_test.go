package transport

import (
	"io"
	"net"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
)

// A pty has no break, so this is as near to the line as a test can get.
func TestABreakKeepsItsPlaceInTheData(t *testing.T) {
	near, far := net.Pipe()
	host := NewRawHost(New(near), RawHostOptions{SendBreak: func() error {
		_, err := io.WriteString(near, "<break>")
		return err
	}})
	go func() {
		defer host.Close()
		if err := host.Write(&Buffer{}, []byte{'a', byte(codec.IAC), byte(codec.BRK), 'b'}, false); err != nil {
			t.Error(err)
		}
	}()
	if got, _ := io.ReadAll(far); string(got) != "a<break>b" {
		t.Errorf("got %q", got)
	}
}

func TestUnreadAnswersAreBounded(t *testing.T) {
	near, _ := net.Pipe()
	host := NewRawHost(New(near), RawHostOptions{})
	for range maxReplies {
		if host.Write(&Buffer{}, codec.AppendNegotiation(nil, codec.DO, codec.TimingMark), false) != nil {
			return
		}
	}
	t.Error("answers pile up without end")
}
