package core

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// checkFlood lets the client negotiate, and then fills a whole read from the host with one repeated text. The rig
// checks that the work stays bounded.
func checkFlood(t rapid.TB, keys string, fromClient, repeated []byte) *rig {
	const read = 256 << 10
	r := newRig(t, keys, read, false)
	r.play([][]byte{nil, fromClient, bytes.Repeat(repeated, read/(len(repeated)+1))}, testkit.Cuts()["whole"])
	return r
}

func TestWorkIsBounded(t *testing.T) {
	if testkit.UnderRaceDetector() {
		t.Skip("it has one goroutine, and would take minutes")
	}
	testkit.Property(t, func(t *rapid.T) {
		repeated := strings.Join(rapid.SliceOfN(rapid.SampledFrom(wireFragments), 1, 3).Draw(t, "repeated"), "")
		keys := randomPolicy(rapid.SliceOfN(rapid.Byte(), 2*testkit.OutputKeyCount, 2*testkit.OutputKeyCount).Draw(t,
			"keys"))
		checkFlood(t, keys, testkit.Joined(wireFragments...).Draw(t, "client"), []byte(repeated))
	})
}

func asks(option codec.Option, value ...byte) []byte {
	return codec.AppendSub(codec.AppendNegotiation(nil, codec.WILL, option), option,
		append([]byte{byte(codec.DR)}, value...))
}

func TestWorkThatProducesNothing(t *testing.T) {
	tall := slices.Concat(codec.AppendSub(nil, codec.NAWS, []byte{0, 80, 255, 255}), asks(codec.NAOFFD, 253),
		asks(codec.NAOLFD, 252))
	r := checkFlood(t, "{extends: default, to_client: {page_size: auto}}", tall, []byte("\f"))
	if got := r.got[policy.ToClient]; bytes.ContainsAny(got, "\f\n") || r.needs[policy.ToClient] != Done {
		t.Errorf("the form feeds became %.80q", got)
	}

	checkFlood(t, "to_client: {line_end: cr, carriage_return: discard, linefeed: simulate, formfeed: simulate, "+
		"page_size: 65535}", nil, []byte("\f"))
	checkFlood(t, "to_client: {escapes: render, map: {DEL: BS}, carriage_return: discard}", nil, []byte("\r"))

	r = newRig(t, "to_client: {rate: 10, linefeed: {pad: 250}}", 4096, false)
	r.feed(policy.ToClient, []byte("\nabc"), false)
	r.feed(policy.ToHost, []byte{ascii.ETX}, false)
	r.feed(policy.ToClient, bytes.Repeat([]byte("x\xff\xf2"), 30_000), false)
	if held := len(r.session.Stream(policy.ToClient).out.queue.pieces); held != 30_000 {
		t.Errorf("%d pieces are held, want the Data Marks alone", held)
	}
}

func TestABacklogIsNoFlood(t *testing.T) {
	const stall = 20 * time.Second
	backlog := bytes.Repeat([]byte("\xff\xfd\x0c\xff\xfe\x0c"), 1200)
	// The time since the last step was spent either in a blocked write or in waiting for the sender.
	for waited, wantFlood := range map[time.Duration]bool{0: false, stall: true} {
		r := newRig(t, "extends: default", 4096, false)
		stream := r.session.Stream(policy.ToClient)
		stream.Feed(nil, false, time.Hour)
		result, err := stream.Step(r.scratch, time.Hour)
		stream.Feed(backlog, false, waited)
		for result.Need = NeedOutput; err == nil && result.Need != NeedInput; {
			result, err = stream.Step(r.scratch, time.Hour+stall)
		}
		if (err != nil) != wantFlood {
			t.Errorf("after waiting %s: %v", waited, err)
		}
	}
}

// If each end is inside a subnegotiation and is owed many replies, neither could otherwise ever be read again.
func TestAnOpenSubnegotiationIsReadToItsEnd(t *testing.T) {
	r := newRig(t, "extends: default", 4096, false)
	r.feed(policy.ToClient, []byte("\xff\xfa\xc9a"), false)
	r.session.Stream(policy.ToHost).out.replies = make([]byte, maxReplies)
	r.feed(policy.ToClient, []byte("b\xff\xf0c"), false)
	if got := string(r.got[policy.ToClient]); got != "\xff\xfa\xc9ab\xff\xf0" || r.needs[policy.ToClient] != NeedRoom {
		t.Errorf("got %q, and the stream needs %v", got, r.needs[policy.ToClient])
	}
}

func TestThePacerMakesGoodOnlyAShortDelay(t *testing.T) {
	for late, want := range map[time.Duration]int{0: 1, 30 * time.Millisecond: 4, time.Minute: 6} {
		p := newPacer(100)
		p.spend(p.allowance(time.Second))
		if got := p.allowance(p.wait(time.Second) + late); got != want {
			t.Errorf("%s late: %d characters may go, want %d", late, got, want)
		}
	}
}
