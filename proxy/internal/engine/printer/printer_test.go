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

func TestAGateAlone(t *testing.T) {
	g := gate{pauseAfter: 2, lines: 2}
	dst := make([]byte, 16)
	if g.pass("?") || string(dst[:g.writePrompt(dst, &policy.Output{PausePrompt: "?"})]) != "?" || g.pass("?") ||
		!g.Held() {
		t.Fatal("a full page does not show its prompt and then hold")
	}
	g.open()
	if !g.owesPrompt() || string(dst[:g.writePrompt(dst, &policy.Output{PausePrompt: "?"})]) != "\b \b" ||
		!g.pass("?") {
		t.Fatal("a key does not erase the prompt and let output pass")
	}
}

func TestWhatCountsAsTyping(t *testing.T) {
	for _, c := range []struct {
		keys string
		echo byte
		want TypingState
	}{
		{"a", 'a', untilLF}, {"a", 'A', untilLF}, {"a", 'b', notTyping}, {"\x1b[A", 'b', untilEnter},
		{"\x1b[12;1R", 'b', notTyping}, {"\x1b[B\x1b[99;5u", '^', untilLF}, {"\x1b[97u", 'a', untilLF},
	} {
		var evidence typing
		evidence.hearKeys([]byte(c.keys), true)
		if evidence.hearOutput(c.echo); evidence.Typing() != c.want {
			t.Errorf("%q and then %q give %d", c.keys, c.echo, evidence.Typing())
		}
	}
}
