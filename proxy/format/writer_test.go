package format_test

import (
	"io"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

func TestAnUnknownCharacterSetFailsTheWrite(t *testing.T) {
	for _, output := range []policy.Output{{Decode: "cp999"}, {Encode: "cp999"}} {
		n, err := format.NewWriter(io.Discard, &output).Write([]byte("a"))
		if n != 0 || err == nil || !strings.Contains(err.Error(), "cp999") {
			t.Errorf("wrote %d bytes, with the error %v", n, err)
		}
	}
}
