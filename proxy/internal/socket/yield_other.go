//go:build !linux

package socket

import "runtime"

// A yielder lets other sessions have their turn.
type yielder struct{}

func (yielder) yield() { runtime.Gosched() }

func yieldProcessor() {}
