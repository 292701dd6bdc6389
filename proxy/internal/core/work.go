package core

// Work is counted in units of about what one byte costs on the formatter's slow path. It
// bounds a step, and so the time for which a session holds its lock and its thread. Tests
// also hold the total to a multiple of the bytes that came and went.
const (
	maxStepWork     = 64 << 10
	eventWork       = 4
	negotiationWork = 32
	bytesPerWork    = 64 // that are only searched or copied
	// A step can stop only between pieces, so these sizes bound how far it can exceed its work limit.
	maxPiece  = 64 << 10
	maxTraced = 4 << 10
)
