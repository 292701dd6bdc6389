//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/policy"
)

func access(path string) error {
	return unix.Faccessat(unix.AT_FDCWD, path, unix.R_OK|unix.W_OK, unix.AT_EACCESS)
}

// ptyMade returns when a pty was made or last changed hands, and zero for any other file.
func ptyMade(path string) time.Time {
	const firstPtyMajor, lastPtyMajor = 136, 143
	var info unix.Stat_t
	// If this fails, opening the device reports why.
	_ = unix.Stat(path, &info)
	major := unix.Major(uint64(info.Rdev)) //nolint:unconvert // it is narrower on some processors
	if major < firstPtyMajor || major > lastPtyMajor {
		return time.Time{}
	}
	return time.Unix(info.Ctim.Unix())
}

func open(path string) (*Port, error) {
	// Opening raises DTR, which the line's holder would notice.
	locks, made := lockFiles(path), ptyMade(path)
	for _, file := range locks {
		if err := checkLock(file, made); err != nil {
			return nil, err
		}
	}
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
	port := &Port{File: os.NewFile(uintptr(fd), path), pty: !made.IsZero(), claim: &claim{}}
	port.claim.users.Store(1)
	for _, file := range locks {
		written, err := writeLock(file, made)
		if err != nil {
			return nil, errors.Join(err, port.Close())
		}
		if written {
			port.claim.locks = append(port.claim.locks, file)
		}
	}
	// On a pty, exclusive mode would outlast a proxy that is killed, and lock out the next one.
	if !port.pty {
		_ = unix.IoctlSetInt(fd, unix.TIOCEXCL, 0) // what is no terminal fails at its settings
	}
	return port, nil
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
	50: unix.B50, 75: unix.B75, 110: unix.B110, 134: unix.B134, 150: unix.B150, 200: unix.B200, 300: unix.B300,
	600:  unix.B600,
	1200: unix.B1200, 1800: unix.B1800, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600, 19200: unix.B19200,
	38400: unix.B38400,
	57600: unix.B57600, 115200: unix.B115200, 230400: unix.B230400, 460800: unix.B460800, 921600: unix.B921600,
}

var parityFlags = [...]uint32{
	policy.EvenParity: unix.PARENB, policy.OddParity: unix.PARENB | unix.PARODD,
	policy.MarkParity: unix.PARENB | unix.CMSPAR | unix.PARODD, policy.SpaceParity: unix.PARENB | unix.CMSPAR,
}

// termios returns a raw line with no modem control.
func termios(s policy.Serial) *unix.Termios {
	speed, standard := speedCodes[s.Baud]
	if !standard {
		speed = unix.BOTHER
	}
	size := [...]uint32{5: unix.CS5, 6: unix.CS6, 7: unix.CS7, 8: unix.CS8}[s.DataBits]
	t := &unix.Termios{
		Iflag: unix.IGNBRK, Cflag: unix.CREAD | unix.CLOCAL | unix.HUPCL | speed | size | parityFlags[s.Parity],
		Ispeed: uint32(s.Baud), Ospeed: uint32(s.Baud),
	}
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

// settingsOf is the inverse of termios.
func settingsOf(t *unix.Termios) policy.Serial {
	s := policy.Serial{Baud: int(t.Ospeed), DataBits: 5 + int(t.Cflag&unix.CSIZE/unix.CS6), StopBits: 1}
	if t.Cflag&unix.PARENB != 0 {
		s.Parity = policy.Parity(slices.Index(parityFlags[:], t.Cflag&(unix.PARENB|unix.PARODD|unix.CMSPAR)))
	}
	if t.Cflag&unix.CSTOPB != 0 {
		s.StopBits = 2
	}
	switch {
	case t.Cflag&unix.CRTSCTS != 0:
		s.Flow = policy.RTSCTS
	case t.Iflag&unix.IXON != 0:
		s.Flow = policy.XonXoff
	}
	return s
}

// checkTaken allows for a driver that reports the speed that its divisor really gives.
func checkTaken(asked, taken policy.Serial) error {
	const tolerance = 0.02
	if math.Abs(float64(taken.Baud-asked.Baud)) <= tolerance*float64(asked.Baud) {
		taken.Baud = asked.Baud
	}
	if taken != asked {
		return fmt.Errorf("%w: it took %s, in place of %s", ErrSettings, taken, asked)
	}
	return nil
}

// configure reads the settings back, since that is the only way to learn which ones the driver rejected. A pty ignores
// most of them.
func (p *Port) configure(settings policy.Serial) error {
	wanted := termios(settings)
	if p.marksBreaks {
		wanted.Iflag = wanted.Iflag&^unix.IGNBRK | unix.PARMRK
	}
	err := p.control(func(fd int) error {
		if err := unix.IoctlSetTermios(fd, unix.TCSETS2, wanted); err != nil || p.pty {
			return err
		}
		taken, err := unix.IoctlGetTermios(fd, unix.TCGETS2)
		if err != nil {
			return err
		}
		return checkTaken(settings, settingsOf(taken))
	})
	if errors.Is(err, unix.ENOTTY) {
		return errors.New("it is not a serial device")
	}
	if err == nil {
		p.taken.Store(&settings)
	}
	return err
}

func (p *Port) dropInput() {
	// A device that is gone holds nothing.
	_ = p.control(func(fd int) error { return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCIFLUSH) })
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

// release must be called before the close, which would otherwise wait for output that flow control is holding.
func (p *Port) release(flush bool) {
	queued, _ := p.queued()
	last := p.claim.users.Add(-1) == 0
	if last {
		for _, file := range p.claim.locks {
			_ = os.Remove(file) // one that stays is stale once this process ends
		}
	}
	_ = p.control(func(fd int) error { // a device that is gone holds nothing
		if queued > 0 && flush {
			_ = unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH)
		}
		if !last {
			return nil
		}
		return errors.Join(unix.IoctlSetInt(fd, unix.TIOCNXCL, 0), unix.Flock(fd, unix.LOCK_UN))
	})
}

// awaitInput leaves the input to be read. If none is needed, it only checks that the device is there.
func (p *Port) awaitInput(needless func() bool) error {
	raw, err := p.SyscallConn()
	if err != nil {
		return err
	}
	events := []unix.PollFd{{Events: unix.POLLIN}}
	for err = os.ErrDeadlineExceeded; errors.Is(err, os.ErrDeadlineExceeded); {
		_ = p.SetReadDeadline(time.Time{}) // if it is closed, the read says so
		atOnce := needless()
		err = raw.Read(func(fd uintptr) (done bool) {
			events[0].Fd = int32(fd)
			for {
				if n, err := unix.Poll(events, 0); !errors.Is(err, unix.EINTR) {
					return n != 0 || atOnce
				}
			}
		})
	}
	if err == nil && events[0].Revents&^unix.POLLIN != 0 {
		return errGone
	}
	return err
}

func (p *Port) duplicate() (own *Port, err error) {
	err = p.control(func(fd int) error {
		copied, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		if err == nil {
			own = &Port{File: os.NewFile(uintptr(copied), p.Name()), pty: p.pty, claim: p.claim}
			own.taken.Store(p.taken.Load())
			p.claim.users.Add(1)
		}
		return err
	})
	return own, err
}
