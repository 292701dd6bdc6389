package core

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
)

// A jobLog writes text as it is, a job's data in braces, and anything else in angle brackets.
type jobLog struct{ got string }

func (*jobLog) jobRules() (*policy.Output, bool) { return &policy.Output{}, true }
func (l *jobLog) jobStarted(language string)     { l.got += language + ":" }
func (l *jobLog) queuePiece(p piece)             { l.got += "<" + string(p.bytes) + ">" }

func (l *jobLog) queueData(data []byte, inPrintJob bool) {
	if inPrintJob && len(data) > 0 {
		l.got += "{" + string(data) + "}"
	} else {
		l.got += string(data)
	}
}

func TestTheGateKeepsOrderAroundAnUndecidedJob(t *testing.T) {
	nop, long := piece{kind: command, bytes: []byte("NOP")}, strings.Repeat("x", 2000)
	for _, c := range []struct {
		name string
		then func(g *jobGate, to jobSink)
		want string
	}{
		{"nothing more", func(*jobGate, jobSink) {}, ""},
		{"a job", func(g *jobGate, to jobSink) { g.write([]byte("F-"), to) }, "PDF:{%PD}<NOP>{F-}"},
		{"text", func(g *jobGate, to jobSink) { g.write([]byte("Q"), to) }, "%PD<NOP>Q"},
		{"a pause", func(g *jobGate, to jobSink) { g.pause(to) }, "%PD<NOP>"},
		{"a question", func(g *jobGate, to jobSink) { g.inJob(to) }, "%PD<NOP>"},
		{"the end", func(g *jobGate, to jobSink) { g.put(piece{kind: streamEnd}, to) }, "%PD<NOP><>"},
		{"a Data Mark", func(g *jobGate, to jobSink) { g.put(piece{kind: dataMark}, to) }, "%PD<NOP><>"},
		{"a hint", func(g *jobGate, to jobSink) { g.put(piece{kind: consoleHint}, to) }, "%PD<NOP><>"},
		{"a tunnel", func(g *jobGate, to jobSink) { g.put(piece{kind: undecoded}, to) }, "%PD<NOP><>"},
		{"a long command", func(g *jobGate, to jobSink) {
			g.put(piece{kind: command, bytes: []byte(long)}, to)
		}, "%PD<NOP><" + long + ">"},
		{"many commands", func(g *jobGate, to jobSink) {
			for range 64 {
				g.put(nop, to)
			}
		}, "%PD" + strings.Repeat("<NOP>", 65)},
	} {
		var gate jobGate
		var log jobLog
		gate.write([]byte("%PD"), &log)
		gate.put(nop, &log)
		if c.then(&gate, &log); log.got != c.want {
			t.Errorf("after %s: got %.80q, want %.80q", c.name, log.got, c.want)
		}
	}
}
