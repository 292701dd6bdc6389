package convert

import (
	"testing"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/stage"
)

func TestAStageIsOnlyMadeForWork(t *testing.T) {
	same := &policy.Output{Decode: "cp437", Encode: "cp437"}
	if approximator, encoder := Encoders(same, nil); approximator != nil || encoder != nil ||
		NewDecoder(same, nil) != nil || Parity(same, nil) != nil || NewMapper(same, nil) != nil {
		t.Error("a policy that converts nothing got a stage")
	}
	_, encoder := Encoders(&policy.Output{Encode: "koi8-r"}, new(counters.Changes))
	if out, used := encoder.Transform(nil, []byte("Ъ\xd0"), false); string(out) != "\xff" || used != 2 ||
		!encoder.Writes255() {
		t.Errorf("got %q for %d bytes; it says that it writes 255: %t", out, used, encoder.Writes255())
	}
}

func TestTheMapperLeavesSequencesAndKeys(t *testing.T) {
	m := NewMapper(&policy.Output{Case: policy.UpperCase}, new(counters.Changes))
	out, _ := m.Transform(nil, []byte("a\x1b[ma\x1bOpa\x1bYbca\x1b"), false)
	m.Hear(stage.KeyGap)
	if out, _ = m.Transform(out, []byte("a"), false); string(out) != "A\x1b[mA\x1bOpA\x1bYbcA\x1bA" {
		t.Errorf("got %q", out)
	}
}
