package core

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// A slow link breaks a paste into parts, and the echo of one can fill a page before the next comes.
func TestAPauseSwallowsNoPartOfAPaste(t *testing.T) {
	paste := strings.Repeat("a line\r\n", 8)
	for sent, want := range map[string]string{"ls": "s", paste: paste} {
		r := newRig(t, "to_client: {page_size: {lines: 3, pause: true}}", 4096, false)
		r.feed(policy.ToClient, []byte("1\n2\n3"), false)
		r.wait(time.Second)
		r.feed(policy.ToHost, []byte(sent), false)
		r.drain(policy.ToClient)
		if got, shown := string(r.got[policy.ToHost]), string(r.got[policy.ToClient]); got != want ||
			shown != "1\n2\n3" {
			t.Errorf("after %q, the host has %q and the client %q", sent, got, shown)
		}
	}
}

// A pausedOutput swallows every key, and counts them.
type pausedOutput struct{ keys int }

func (*pausedOutput) wantsKeys() bool { return true }

func (p *pausedOutput) key() bool {
	p.keys++
	return true
}

func TestTheKeyReaderGroupsBytes(t *testing.T) {
	for sent, want := range map[string]int{"\r\n": 1, "\r\x00\r": 2, "é日": 2, "\x1b[1;5A\x1bOP": 2, "\x1bx": 2} {
		var reader keyReader
		var listener pausedOutput
		for _, b := range []byte(sent) {
			reader.read([]byte{b}, policy.Client, &policy.Output{}, &listener, func(relayed []byte) {
				if len(relayed) > 0 {
					t.Errorf("%q of %q is relayed", relayed, sent)
				}
			})
		}
		if listener.keys != want {
			t.Errorf("%q is %d keys, want %d", sent, listener.keys, want)
		}
	}
}

func TestAKeyAtAWaitHasTheSameEffectHoweverOutputIsSplit(t *testing.T) {
	const keys = "{extends: plain-text, to_client: {formfeed: wait, line_width: 7}}"
	var results []string
	for _, cut := range testkit.Cuts() {
		r := newRig(t, keys, 4096, false)
		r.play([][]byte{[]byte("\fé"), []byte("k"), []byte("👍🏽\x1b[2Dword")}, cut)
		results = append(results, string(r.got[policy.ToClient]))
	}
	if len(slices.Compact(results)) != 1 {
		t.Errorf("the results are %q", results)
	}
}

func TestAReportEndsNoPause(t *testing.T) {
	r := newRig(t, "to_client: {page_size: {lines: 2, pause: true}}", 4096, false)
	r.feed(policy.ToClient, []byte("1\n2"), false)
	for _, c := range [][2]string{{"\x1b[O", "1\n"}, {" ", "1\n2"}} {
		r.feed(policy.ToHost, []byte(c[0]), false)
		if r.drain(policy.ToClient); string(r.got[policy.ToClient]) != c[1] ||
			string(r.got[policy.ToHost]) != "\x1b[O" {
			t.Errorf("after %q, the ends have %q", c[0], r.got)
		}
	}
}

func TestARevokedPasteIsDroppedToItsEnd(t *testing.T) {
	paste := bytes.Repeat([]byte("p"), maxTyped)
	for _, keys := range []string{"refuse_options: [200]", "extends: default"} {
		r := newRig(t, keys, 4096, false)
		r.feed(policy.ToHost, paste, false)
		r.session.DropInput()
		for _, silence := range []time.Duration{0, 900 * time.Millisecond, 0} {
			r.wait(silence)
			r.feed(policy.ToHost, []byte("rest"), false)
		}
		r.wait(pasteSilence)
		r.feed(policy.ToHost, []byte("a"), false)
		r.session.DropInput()
		r.feed(policy.ToHost, []byte("b"), false)
		if got := string(r.got[policy.ToHost]); got != string(paste)+"ab" {
			t.Errorf("under %q the host has %q", keys, got)
		}
	}
}

func TestOnlyATypedCommandEndsTheDroppingOfAPaste(t *testing.T) {
	var p paste
	p.add(maxTyped, 0)
	p.revoke()
	p.add(2, 0)
	if p.hearCommand(); !p.isRevoked {
		t.Error("an escape key inside the paste ended the dropping")
	}
	p.add(2, 2*keySequenceGap)
	if p.hearCommand(); p.isRevoked {
		t.Error("a command that was typed did not end the dropping")
	}
}

func TestAReportIsNotTypingThatKeepsAParagraphFromBeingJoined(t *testing.T) {
	for input, end := range map[string]string{"\x1b[O": " ", "\x1b[A": "\r\n"} {
		r := newRig(t, "to_client: {line_width: 30, fold: words, refill: 40}", 4096, false)
		r.feed(policy.ToClient, []byte("The stair winds down "), false)
		r.feed(policy.ToHost, []byte(input), false)
		r.feed(policy.ToClient, []byte("into the old, dark\r\ncellar.\r\n"), false)
		if got := string(r.got[policy.ToClient]); !strings.HasSuffix(got, "dark"+end+"cellar.\r\n") {
			t.Errorf("after %q the client has %q", input, got)
		}
	}
}
