package hub

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

func onWire(data string) string { return string(codec.AppendData(nil, []byte(data))) }

func TestOnlyAnAnsweredTransferKeepsOthersOut(t *testing.T) {
	turns := testkit.Transfers["ZMODEM"]([]string{strings.Repeat("secret..", 16)})
	r := newRig(t, 100)
	other, owner := r.add(false), r.add(false)
	r.sends(owner, "*\x18B00x")
	r.hostSends(turns[0].Sent)
	r.sends(other, "a")
	r.sends(owner, "b")
	r.hostGets("*\x18B00xab")

	for _, turn := range turns {
		r.hostSends(onWire(turn.Sent))
		r.sends(owner, onWire(turn.Answer))
		r.toHost = nil
		if turn != turns[len(turns)-1] && turn != turns[len(turns)-2] {
			r.sends(other, "x")
			r.hostGets("")
		}
	}
	r.sends(other, "y")
	r.hostGets("y")
	r.hostSends("$ ")
	r.gets(other,
		string(notice("a file transfer has begun; its data is not shown, and your keys are dropped until it ends"))+
			string(notice("your keys are dropped until the file transfer ends"))+"$ ")
	r.gets(r.add(true), "$ ")
	if log := r.log.String(); !strings.Contains(log, "[ZMODEM file transfer of 128 bytes]") ||
		strings.Contains(log, "secret") {
		t.Errorf("the log is %q", log)
	}
}

func TestNobodyInheritsATransferOrItsLock(t *testing.T) {
	for protocol, transfer := range testkit.Transfers {
		for _, leaves := range []bool{true, false} {
			turns := transfer(slices.Repeat([]string{strings.Repeat("secret..", 16)}, 8))
			r := newRig(t, 1000)
			idle, owner, other := r.add(false), r.add(false), r.addNamed("other", false)
			r.sends(owner, "\r")
			for _, turn := range turns[:5] {
				r.hostSends(onWire(turn.Sent))
				r.sends(owner, onWire(turn.Answer))
			}
			r.hostSends(onWire(turns[5].Sent[:40]))
			if r.take(owner); leaves {
				r.leave(owner)
			} else {
				r.sends(other, command('t'))
			}
			r.hostSends(onWire(turns[5].Sent[40:] + turns[6].Sent))
			r.toHost = nil
			r.sends(other, "x")
			r.hostGets("x")
			r.hostSends(onWire(turns[7].Sent) + "\r\nsz: aborted\r\n")
			r.expireTransfer(r.now + 2*time.Minute)
			if !leaves {
				got := r.take(owner)
				if !strings.Contains(got, "other (session 3) has taken the keyboard") ||
					strings.Contains(got, "secret") {
					t.Errorf("%s: the client that lost the keyboard has %q", protocol, got)
				}
			}
			for _, got := range []string{r.take(idle), r.take(other), r.take(r.add(true)), r.log.String()} {
				if strings.Contains(got, "secret") || !strings.Contains(got, "aborted") {
					t.Errorf("%s: a bystander has %q", protocol, got)
				}
			}
		}
	}
}

func TestAnEchoedTransferCannotKeepTheKeyboard(t *testing.T) {
	r := newExclusiveRig(t, 0)
	squatter, other := r.addNamed("a", false), r.addNamed("b", false)
	for _, header := range []string{testkit.ZHexHeader(0, 0), testkit.ZHexHeader(1, 0), testkit.ZHexHeader(1, 0)} {
		r.sends(squatter, header)
		r.hostSends(header)
	}
	if r.keyboard.fileOwner() != squatter || !r.transfer.isMoving(r.now) {
		t.Fatal("the echo has begun no transfer")
	}
	r.toHost = nil
	r.sends(other, command('t')+"x")
	r.sends(squatter, testkit.ZHexHeader(1, 0))
	r.sends(other, "y")
	r.hostGets("xy")
}

func TestNothingStaysInDoubtForAMinute(t *testing.T) {
	r := newRig(t, 0)
	r.add(false)
	watcher := r.add(true)
	r.hostSends("\x02\x01\xfe")
	var got string
	for second := range 130 {
		r.hostSends(fmt.Sprint(second, " "))
		for range 3 {
			r.now += time.Second / 3
			r.hostSends(".")
		}
		r.expireTransfer(r.now)
		if got += r.take(watcher); second >= 59 && !strings.Contains(got, fmt.Sprint(second-59, " ")) {
			t.Fatalf("after %d s the watcher has %q", second, got)
		}
	}
}

var word, transferMark = regexp.MustCompile(`<\d+>`),
	regexp.MustCompile(`\[[A-Za-z ]+ file transfer of \d+ bytes]|\r\nnaoproxy: a file[^\r]*\r\n`)

func TestNoTextGoesMissingAmidTransfers(t *testing.T) {
	block := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte("\r\x00\x01\x04\x18\n\xffB*h")), 128, 128),
		func(b []byte) string { return string(b) })
	testkit.Property(t, func(t *rapid.T) {
		r := newRig(t, 1<<20)
		owner, watcher := r.add(false), r.add(true)
		cut := testkit.Cuts()[rapid.SampledFrom([]string{"whole", "random"}).Draw(t, "cut")]
		var sent string
		var words []string
		hostSends := func(data string) {
			sent += onWire(data)
			for _, read := range cut([]byte(onWire(data))) {
				r.hostSends(string(read))
			}
		}
		for range rapid.IntRange(1, 8).Draw(t, "parts") {
			protocol := rapid.SampledFrom(slices.Sorted(maps.Keys(testkit.Transfers))).Draw(t, "protocol")
			turns := testkit.Transfers[protocol](rapid.SliceOfN(block, 1, 3).Draw(t, "file"))
			last := rapid.IntRange(0, 2*len(turns)).Draw(t, "cut short in")
			for i, turn := range turns[:min(last+1, len(turns))] {
				if i == last {
					turn = testkit.Turn{Sent: turn.Sent[:rapid.IntRange(0, len(turn.Sent)-1).Draw(t, "at")]}
				}
				hostSends(turn.Sent)
				r.sends(owner, onWire(turn.Answer))
			}
			// This padding absorbs two accidents: the next bytes may complete a block that lacks only its last byte, or
			// an escape sequence that a checksum has begun.
			hostSends("....x")
			for range rapid.IntRange(1, 40).Draw(t, "lines") {
				words = append(words, fmt.Sprintf("<%d>", len(words)))
				hostSends(words[len(words)-1] + "\r\n")
			}
			r.now += time.Duration(rapid.IntRange(0, 20).Draw(t, "pause")) * time.Second
			r.expireTransfer(r.now)
		}
		r.expireTransfer(r.now + time.Minute)

		r.gets(owner, sent)
		for who, got := range map[string]string{
			"the watcher": r.take(watcher), "a late client": r.take(r.add(true)), "the log": r.log.String(),
		} {
			if found := word.FindAllString(transferMark.ReplaceAllString(got, ""), -1); !slices.Equal(found, words) {
				t.Fatalf("%s has %q", who, got)
			}
		}
	})
}
