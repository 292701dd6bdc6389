package core

import (
	"bytes"

	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/printjob"
)

// At most so many commands, each of at most so many bytes, wait while the start of a job is undecided.
const maxWaitingCommands, maxWaitingSize = 64, 1 << 10

// A jobGate holds data that may be the start of a print job, until that is decided. Everything from
// the sender goes through it, so commands that come meanwhile keep their places among the held bytes.
type jobGate struct {
	finder  printjob.Finder
	waiting *[]waitingPiece // nil unless a command waits; a pointer keeps an idle session small
}

type waitingPiece struct {
	piece
	after int // the number of held bytes that came before it
}

// A jobSink gets what passes a gate, in the sender's order.
type jobSink interface {
	// jobRules returns the policy by which a start is judged, or nil if print jobs do not matter now.
	// While mayStart is false, the data is known to be no print job.
	jobRules() (rules *policy.Output, mayStart bool)
	jobStarted(language string)
	queueData(data []byte, inPrintJob bool)
	queuePiece(p piece)
}

// language returns that of the job in progress, or "".
func (g *jobGate) language() string { return g.finder.Language() }

func (g *jobGate) holds() bool { return g.finder.Holds() }

// awaitsPause reports whether pause should be called when the sender is silent for a moment.
func (g *jobGate) awaitsPause() bool { return g.finder.AwaitsPause() }

// write queues the sender's data as text or as a print job, and holds what may be the start of a job.
func (g *jobGate) write(data []byte, to jobSink) {
	g.makeRoom(to)
	for len(data) > 0 {
		used := len(data)
		switch rules, mayStart := to.jobRules(); {
		case rules == nil:
			g.flush(to)
			to.queueData(data, g.language() != "")
		case !mayStart && g.language() == "" && !g.holds():
			used = g.finder.Pass(data)
			to.queueData(data[:used], false)
		default:
			wasInJob := g.inOrBetweenPages()
			var passed []byte
			passed, used = g.finder.Next(data, rules)
			g.release(passed, wasInJob, to)
		}
		data = data[used:]
	}
}

// put queues a piece that is not data, behind any data that is held.
func (g *jobGate) put(p piece, to jobSink) {
	if p.kind.endsJobStart() || len(p.bytes) > maxWaitingSize {
		g.flush(to)
	}
	g.makeRoom(to)
	switch {
	case p.kind == longSilence:
		g.finder.Silence()
	case p.kind == consoleHint && p.hint&nvt.Restart != 0:
		g.finder = printjob.Finder{}
	}
	if !g.awaitsPause() {
		to.queuePiece(p)
		return
	}
	if g.waiting == nil {
		g.waiting = new([]waitingPiece)
	}
	p.bytes = bytes.Clone(p.bytes)
	p.owned = true
	*g.waiting = append(*g.waiting, waitingPiece{p, g.finder.Held()})
}

// inJob reports whether the sender's next byte belongs to a job. To answer, it decides on what is held.
func (g *jobGate) inJob(to jobSink) bool {
	g.flush(to)
	return g.language() != ""
}

// endOfRead says that nothing more has arrived. Whole lines of text need no pause to prove them.
func (g *jobGate) endOfRead(to jobSink) {
	if g.finder.EndsInALine() {
		g.flush(to)
	}
}

// pause says that the sender has been silent for a moment.
func (g *jobGate) pause(to jobSink) {
	rules, _ := to.jobRules()
	if rules == nil {
		rules = &unformatted
	}
	wasInJob := g.inOrBetweenPages()
	g.release(g.finder.Pause(rules), wasInJob, to)
}

// unformatted is the policy for a direction that is not formatted.
var unformatted policy.Output

func (g *jobGate) inOrBetweenPages() bool { return g.language() != "" || g.finder.Continues() }

func (g *jobGate) makeRoom(to jobSink) {
	if g.waiting != nil && len(*g.waiting) >= maxWaitingCommands {
		g.flush(to)
	}
}

func (g *jobGate) flush(to jobSink) {
	if g.holds() {
		wasInJob := g.inOrBetweenPages()
		g.release(g.finder.Flush(), wasInJob, to)
	}
}

// release passes on the data that the finder has let go, with the commands that came amid it.
func (g *jobGate) release(data []byte, wasInJob bool, to jobSink) {
	inJob := g.language() != ""
	if inJob && !wasInJob {
		to.jobStarted(g.language())
	}
	if len(data) == 0 && g.awaitsPause() {
		return
	}
	sent := 0
	if g.waiting != nil {
		for _, command := range *g.waiting {
			upTo := min(max(command.after, sent), len(data))
			to.queueData(data[sent:upTo], inJob)
			to.queuePiece(command.piece)
			sent = upTo
		}
		g.waiting = nil
	}
	to.queueData(data[sent:], inJob)
}
