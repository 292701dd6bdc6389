package proxy

import "github.com/sirupsen/logrus"

// Log adds a line to the server's log queue, in order with the server's own lines. It never blocks.
func (s *Server) Log(level logrus.Level, message string, fields logrus.Fields) {
	s.log.Log(level, message, fields)
}

// FlushLog waits until the queued lines are written, or for half a second. [Server.Shutdown] ends with it.
func (s *Server) FlushLog() { s.log.Flush() }

// DroppedLogLines returns how many lines were dropped because the log did not keep up.
func (s *Server) DroppedLogLines() uint64 { return s.log.Dropped() }
