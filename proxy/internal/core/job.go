package core

import (
	"bytes"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// So many commands may wait behind the start of a job.
const maxBehindStart = 64

// A delayed piece is a command that came while bytes before it waited for the decision whether they start a job.
type delayed struct {
	piece
	after int // so many of those bytes
}

// unformatted stands for the policy of a direction that is only framed.
var unformatted policy.Output

func (st *Stream) jobPolicy() *policy.Output {
	if !st.formats() {
		return &unformatted
	}
	return st.output()
}

// queueAroundJob takes the start of data that is all a print job's or all something else, or that waits for that decision.
func (st *Stream) queueAroundJob(data []byte) (used int) {
	switch {
	case !st.formats() && st.plain() == nil:
		st.flushJobStart()
		used = len(data)
	case (st.inHistory || st.session.transfers.Protocol(st.direction) != transfer.None) && st.jobs.Language() == "" && !st.jobs.Holds():
		used = st.jobs.Pass(data)
	default:
		st.decideOnJob(func() (piece []byte) {
			piece, used = st.jobs.Next(data, st.jobPolicy())
			return piece
		})
		st.ownWork += uint64(used) / bytesPerWork
		return used
	}
	st.queuePieces(data[:used])
	return used
}

// decideOnJob queues what the finder lets go, with the commands that came amid it.
func (st *Stream) decideOnJob(letGo func() []byte) {
	isNew := st.jobs.Language() == "" && !st.jobs.Continues()
	data := letGo()
	if language := st.jobs.Language(); language != "" && isNew && st.formats() {
		st.reportAside(language + " print job")
	}
	if len(data) == 0 && st.jobs.AwaitsPause() {
		return
	}
	behind, taken := st.behindStart, 0
	st.behindStart = nil
	st.releasesStart = true
	for _, command := range behind {
		upTo := min(max(command.after, taken), len(data))
		st.queuePieces(data[taken:upTo])
		st.push(command.piece)
		taken = upTo
	}
	st.queuePieces(data[taken:])
	st.releasesStart = false
}

// delay reports whether a piece must wait behind the start of a job.
func (st *Stream) delay(p piece) bool {
	if st.releasesStart || !st.jobs.AwaitsPause() {
		return false
	}
	p.bytes = bytes.Clone(p.bytes)
	p.owned = true
	st.behindStart = append(st.behindStart, delayed{p, st.jobs.Held()})
	return true
}

// flushJobStart decides now on what might have started a job.
func (st *Stream) flushJobStart() {
	if st.jobs.Holds() {
		st.decideOnJob(st.jobs.Flush)
	}
}

func (st *Stream) pauseJobStart() {
	st.decideOnJob(func() []byte { return st.jobs.Pause(st.jobPolicy()) })
}
