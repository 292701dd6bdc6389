package printer

import (
	"testing"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

func TestAPrinterStopsForRoomAndForAKey(t *testing.T) {
	output := &policy.Output{RepairLF: true}
	output.Options[codec.NAOLFD.NAOIndex()] = policy.Setting{Mode: policy.Enforce, Value: codec.Value{Kind: codec.Wait}}
	p, src, dst := New(output), []byte("a\nb"), make([]byte, 2)
	p.Assign(new(output.Outcomes()))
	for _, want := range []string{"a\r", "\n", "b"} {
		wrote, used := p.Format(dst, src)
		if src = src[used:]; string(dst[:wrote]) != want || p.Held() != (want == "\n") {
			t.Fatalf("got %q, held %t; want %q", dst[:wrote], p.Held(), want)
		}
		if p.Held() {
			p.Key()
		}
	}
}
