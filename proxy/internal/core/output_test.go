package core

import (
	"math"
	"testing"
	"time"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

func newTestOutput(t *testing.T, keys string) *output {
	t.Helper()
	p, err := policy.Parse("p", []byte("to_client: {"+keys+"}"))
	testkit.Check(t, err)
	return new(newOutput(new(newSessionState(p, quiet{}, Client{})), policy.ToClient))
}

func expectEmitted(t *testing.T, o *output, now time.Duration, want string) {
	t.Helper()
	w := writer{out: make([]byte, 0, 256), limit: 256, now: now, workLimit: math.MaxUint64}
	if o.emit(&w); string(w.out) != want {
		t.Fatalf("got %q, want %q", w.out, want)
	}
}

func TestRepliesGoAheadOfHeldDataButNotIntoACommand(t *testing.T) {
	o := newTestOutput(t, "rate: 1, horizontal_tab: space")
	o.push(piece{kind: text, bytes: []byte("a\t")})
	o.push(piece{kind: openCommand, bytes: []byte("(")})
	expectEmitted(t, o, time.Hour, "a")
	o.reply([]byte("R"))
	expectEmitted(t, o, time.Hour+time.Second, "R (")
	o.reply([]byte("S"))
	expectEmitted(t, o, 2*time.Hour, "")
	o.push(piece{kind: command, bytes: []byte(")")})
	expectEmitted(t, o, 2*time.Hour, ")S")
}

func TestEachKindOfPieceIsEncodedInItsOwnWay(t *testing.T) {
	o := newTestOutput(t, "horizontal_tab: space")
	for _, kind := range []pieceKind{text, opaque, fileData, command} {
		o.push(piece{kind: kind, bytes: []byte("\xff\t")})
	}
	expectEmitted(t, o, time.Hour, "\xff\xff \xff\xff\t\xff\xff\t\xff\t")
}
