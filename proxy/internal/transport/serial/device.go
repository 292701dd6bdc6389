package serial

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/naoproxy/naoproxy/policy"
)

// A link identifies a symbolic link, so that a later one at the same path can be told apart. The zero value is no link.
type link struct {
	target string
	made   int64
}

// lastLink returns the link that names the device itself, since those before it need not change with the device.
func lastLink(path string) (last link) {
	const mostLinks = 40 // as in the kernel
	for range mostLinks {
		info, statErr := os.Lstat(path)
		target, readErr := os.Readlink(path)
		if statErr != nil || readErr != nil {
			break
		}
		last = link{target, info.ModTime().UnixNano()}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path) // not cleaned, since ".." may follow a link
			target = dir + target
		}
		path = target
	}
	return last
}

// A Device is a line that is opened again after it has gone.
type Device struct {
	Path    string
	ptyLink *link // what led to the last one, if that was a pty
}

// Open accepts a different pty only through a recreated link. A closed pty never comes back: its number goes to the
// next terminal that anyone opens, and that terminal must not be connected to the session.
func (d *Device) Open(settings policy.Serial) (*Port, error) { return d.open(settings, false) }

func (d *Device) open(settings policy.Serial, marksBreaks bool) (*Port, error) {
	if d.ptyLink != nil && *d.ptyLink == lastLink(d.Path) {
		return nil, fmt.Errorf("%w: %w", ErrMissing, d.explainLoss())
	}
	port, err := openLine(d.Path, settings, marksBreaks)
	if err != nil {
		return nil, err
	}
	d.ptyLink = nil
	if port.pty {
		d.ptyLink = new(lastLink(d.Path))
	}
	return port, nil
}

func (d *Device) explainLoss() error {
	switch {
	case d.ptyLink == nil:
		return errors.New(d.Path + " is gone, and will be opened again when it returns")
	case *d.ptyLink == link{}:
		return errors.New(d.Path +
			" is gone, and will not be opened again, since the next pty of that number may be anyone's terminal; " +
			"restart the proxy, or name a link that is recreated for each pty")
	}
	return errors.New(d.Path + " is gone, and will be opened again when it returns as a new link")
}
