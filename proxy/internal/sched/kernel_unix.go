//go:build unix && !linux

package sched

import "golang.org/x/sys/unix"

// Read reads a descriptor that never blocks.
func Read(fd uintptr, p []byte) (int, error) { return unix.Read(int(fd), p) }

// Write writes a descriptor that never blocks.
func Write(fd uintptr, p []byte) (int, error) { return unix.Write(int(fd), p) }
