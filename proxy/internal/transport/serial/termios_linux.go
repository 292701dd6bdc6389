//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/policy"
)

func access(path string) error {
	return unix.Faccessat(unix.AT_FDCWD, path, unix.R_OK|unix.W_OK, unix.AT_EACCESS)
}

func open(path string) (*Port, error) {
	// Without O_NONBLOCK, opening would wait for a modem's carrier.
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err == nil {
		if err = unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
			_ = unix.Close(fd)
		}
	}
	if errors.Is(err, unix.EWOULDBLOCK) || errors.Is(err, unix.EBUSY) {
		return nil, ErrBusy
	}
	if err != nil {
		return nil, err
	}
	var info unix.Stat_t
	_ = unix.Fstat(fd, &info) // it cannot fail for an open descriptor
	const firstPtyMajor, lastPtyMajor = 136, 143
	major := unix.Major(uint64(info.Rdev)) //nolint:unconvert // it is narrower on some processors
	return &Port{File: os.NewFile(uintptr(fd), path), pty: major >= firstPtyMajor && major <= lastPtyMajor, locked: true}, nil
}

func (p *Port) control(use func(fd int) error) error {
	raw, err := p.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) })
	return errors.Join(controlErr, err)
}

// Programs that read the settings back know a speed only by these codes.
var speedCodes = map[int]uint32{
	50: unix.B50, 75: unix.B75, 110: unix.B110, 134: unix.B134, 150: unix.B150, 200: unix.B200, 300: unix.B300, 600: unix.B600,
	1200: unix.B1200, 1800: unix.B1800, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600, 19200: unix.B19200, 38400: unix.B38400,
	57600: unix.B57600, 115200: unix.B115200, 230400: unix.B230400, 460800: unix.B460800, 921600: unix.B921600,
}

// termios returns a raw line with no modem control.
func termios(s policy.Serial) *unix.Termios {
	speed, standard := speedCodes[s.Baud]
	if !standard {
		speed = unix.BOTHER
	}
	size := [...]uint32{5: unix.CS5, 6: unix.CS6, 7: unix.CS7, 8: unix.CS8}[s.DataBits]
	parity := [...]uint32{
		policy.EvenParity: unix.PARENB, policy.OddParity: unix.PARENB | unix.PARODD,
		policy.MarkParity: unix.PARENB | unix.CMSPAR | unix.PARODD, policy.SpaceParity: unix.PARENB | unix.CMSPAR,
	}[s.Parity]
	t := &unix.Termios{Iflag: unix.IGNBRK, Cflag: unix.CREAD | unix.CLOCAL | unix.HUPCL | speed | size | parity, Ispeed: uint32(s.Baud), Ospeed: uint32(s.Baud)}
	if s.DataBits < 8 {
		t.Iflag |= unix.ISTRIP
	}
	if s.StopBits == 2 {
		t.Cflag |= unix.CSTOPB
	}
	switch s.Flow {
	case policy.XonXoff:
		t.Iflag |= unix.IXON | unix.IXOFF
	case policy.RTSCTS:
		t.Cflag |= unix.CRTSCTS
	case policy.NoFlow:
	}
	const xon, xoff = 0x11, 0x13
	t.Cc[unix.VMIN], t.Cc[unix.VSTART], t.Cc[unix.VSTOP] = 1, xon, xoff
	return t
}

func (p *Port) configure(settings policy.Serial) error {
	p.settings = settings
	err := p.control(func(fd int) error { return unix.IoctlSetTermios(fd, unix.TCSETS2, termios(settings)) })
	if errors.Is(err, unix.ENOTTY) {
		return errors.New("it is not a serial device")
	}
	return err
}

func (p *Port) queued() (bytes int, err error) {
	err = p.control(func(fd int) (err error) {
		count, err := unix.IoctlGetUint32(fd, unix.TIOCOUTQ)
		bytes = int(count)
		return err
	})
	return bytes, err
}

func (p *Port) setBreak(on bool) error {
	var request uint = unix.TIOCCBRK
	if on {
		request = unix.TIOCSBRK
	}
	return p.control(func(fd int) error { return unix.IoctlSetInt(fd, request, 0) })
}

// release comes before the close, which would wait for output that flow control keeps back.
func (p *Port) release() {
	queued, _ := p.queued()
	_ = p.control(func(fd int) error { // a device that is gone holds nothing
		if queued > 0 {
			_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
		}
		if !p.locked {
			return nil
		}
		return unix.Flock(fd, unix.LOCK_UN)
	})
}

// awaitInput leaves the input to be read.
func (p *Port) awaitInput() error {
	raw, err := p.SyscallConn()
	if err != nil {
		return err
	}
	events := []unix.PollFd{{Events: unix.POLLIN}}
	err = raw.Read(func(fd uintptr) (done bool) {
		events[0].Fd = int32(fd)
		for {
			if n, err := unix.Poll(events, 0); !errors.Is(err, unix.EINTR) {
				return n != 0
			}
		}
	})
	if err == nil && events[0].Revents != unix.POLLIN {
		return errGone
	}
	return err
}

func (p *Port) duplicate() (own *Port, err error) {
	err = p.control(func(fd int) error {
		copied, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		if err == nil {
			own = &Port{File: os.NewFile(uintptr(copied), p.Name()), settings: p.settings, pty: p.pty}
		}
		return err
	})
	return own, err
}
