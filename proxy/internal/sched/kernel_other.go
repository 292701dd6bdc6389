//go:build !linux

package sched

import "runtime"

// A socketPoll can only let other goroutines run on this system.
type socketPoll struct{}

func newSocketPoll() *socketPoll { return &socketPoll{} }

func (*socketPoll) run() { runtime.Gosched() }

func yieldProcessor() {}
