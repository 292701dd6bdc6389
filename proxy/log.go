package proxy

import "github.com/sirupsen/logrus"

// Log puts a line of the caller's in the server's log queue, in order with the server's own. It never waits.
func (s *Server) Log(level logrus.Level, message string, fields logrus.Fields) {
	s.log.Log(level, message, fields)
}

// FlushLog waits until the queued lines are written, or for half a second. [Server.Shutdown] ends with it.
func (s *Server) FlushLog() { s.log.Flush() }

// DroppedLogLines returns how many lines were dropped because the log did not keep up.
func (s *Server) DroppedLogLines() uint64 { return s.log.Dropped() }
