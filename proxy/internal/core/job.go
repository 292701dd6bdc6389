package core

import (
	"time"

	"github.com/naoproxy/naoproxy/proxy/internal/engine"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// nextAroundJob takes the start of data that is all a print job's or all something else, or that waits for that decision.
func (st *Stream) nextAroundJob(data []byte) (piece []byte, used int) {
	if !st.formats() && st.plain() == nil {
		return data, len(data)
	}
	if st.transfers.Protocol() != transfer.None && st.jobs.Language() == "" && !st.jobs.Holds() {
		used = st.jobs.Pass(data)
		return data[:used], used
	}
	before := st.jobs.Language()
	piece, used = st.jobs.Next(data, st.formats() && engine.DropsESC(st.output()))
	st.ownWork += uint64(used) / bytesPerWork
	if language := st.jobs.Language(); language != before && st.formats() {
		st.reportAside(language + " print job")
	}
	return piece, used
}

// flushJobStart lets go as text what might have started a job.
func (st *Stream) flushJobStart(now time.Duration) { st.queuePieces(st.jobs.Flush(), now) }
