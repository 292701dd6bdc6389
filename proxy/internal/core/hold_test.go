package core

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

func TestNothingIsHeldThroughASilence(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		keys := randomPolicy(rapid.SliceOfN(rapid.Byte(), 2*testkit.OutputKeyCount, 2*testkit.OutputKeyCount).Draw(t,
			"keys"))
		r := newRig(t, keys, 64, false)
		for _, piece := range testkit.Cuts()["random"](testkit.Joined(testkit.TextFragments...).Draw(t, "text")) {
			r.feed(policy.ToClient, piece, false)
			silence := rapid.SampledFrom([]time.Duration{0, 5, 30, 400}).Draw(t, "silence") * time.Millisecond
			r.wait(silence)
			if st := r.session.Stream(policy.ToClient); silence > policy.MaxHold && !r.stopped &&
				st.out.holds(st.in.sender()) && !st.out.midCommand && !st.out.formatter.Held() {
				t.Fatalf("%s\nstill holds something after %q", keys, piece)
			}
		}
	})
}

// Colour sequences change nothing on the line, but they do show that the host has not paused.
func TestOnlyASilentHostIsAnswered(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		r, want := newRig(t, "extends: automation", 64, false), ""
		r.feed(policy.ToClient, []byte("--More--"), false)
		for _, gap := range rapid.SliceOfN(rapid.SampledFrom([]time.Duration{1, 15, 19, 19, 19}), 0, 60).Draw(t,
			"gaps") {
			r.wait(gap * time.Millisecond)
			r.feed(policy.ToClient, []byte("\x1b[m"), false)
		}
		for range 2 {
			if got := string(r.got[policy.ToHost]); got != want ||
				strings.Contains(string(r.got[policy.ToClient]), "More") {
				t.Fatalf("the host got %q, want %q; the client got %q", got, want, r.got[policy.ToClient])
			}
			r.wait(policy.DefaultSettleTime)
			want = " "
		}
	})
}
