//go:build !linux || ppc64 || ppc64le

package serial

import (
	"errors"

	"github.com/naoproxy/naoproxy/policy"
)

var errUnsupported = errors.New("serial lines need Linux, on a processor other than POWER; " +
	"put ser2net or socat in front of the line, and use the protocol raw")

func access(string) error        { return errUnsupported }
func open(string) (*Port, error) { return nil, errUnsupported }

// No port is ever opened, so these are never called.

func (*Port) configure(policy.Serial) error { return errUnsupported }
func (*Port) queued() (int, error)          { return 0, errUnsupported }
func (*Port) setBreak(bool) error           { return errUnsupported }
func (*Port) dropInput()                    {}
func (*Port) release(bool)                  {}
func (*Port) awaitInput(func() bool) error  { return errUnsupported }
func (*Port) duplicate() (*Port, error)     { return nil, errUnsupported }
