package core

import (
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/counters"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A class says what the first bytes of some data are.
type class struct {
	size int
	kind pieceKind
	// leadIn is the start of a transfer's header, if it must be sent again. It was taken for text
	// until the header was certain, and formatting has changed it.
	leadIn []byte
}

// findsTransfers reports whether anything depends on where a file transfer is.
func (s *sessionState) findsTransfers() bool {
	return s.formats(policy.ToClient) || s.formats(policy.ToHost) || s.actsOnKeys
}

func (s *sessionState) inTransfer(d policy.Direction) bool {
	return s.transfers.Protocol(d) != transfer.None
}

// classify tells text from a file, and from other data that must pass unchanged.
func (s *sessionState) classify(d policy.Direction, data []byte, inPrintJob bool) class {
	if !s.findsTransfers() {
		return class{size: len(data), kind: opaque}
	}
	if inPrintJob {
		return class{size: len(data), kind: fileData}
	}
	// A direction that is not formatted is scanned too, since the other must let its receiver's answers through.
	found := s.transfers.Scan(d, data)
	c := class{size: found.Size, kind: s.textKind(d)}
	if found.Started != transfer.None {
		c.leadIn = s.startTransfer(d, found.Started)
	}
	renderingWouldDropIt := found.Kind == transfer.Answer && s.policy.Outputs[d].RenderControls
	switch {
	case found.Kind == transfer.Data:
		c.kind = fileData
	case !s.formats(d), renderingWouldDropIt:
		c.kind = opaque
	}
	return c
}

func (s *sessionState) startTransfer(d policy.Direction, protocol transfer.Protocol) (leadIn []byte) {
	if s.formats(d) || s.formats(d.Opposite()) && protocol == transfer.Kermit {
		s.reportSuspension(d, counters.FileTransfer, protocol.String()+" file transfer")
	}
	output := &s.policy.Outputs[d]
	if s.formats(d) && (output.RenderControls || protocol == transfer.Kermit && output.Converts()) {
		return s.transfers.LeadIn(d)
	}
	return nil
}

func (s *sessionState) textKind(d policy.Direction) pieceKind {
	if s.binary(d) {
		return binaryText
	}
	return text
}
