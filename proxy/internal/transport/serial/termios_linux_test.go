//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/policy"
)

// A pty forces 8 bits and no parity, so these cannot be read back from one.
func TestSettingsThatAPtyIgnores(t *testing.T) {
	const always = unix.CREAD | unix.CLOCAL | unix.HUPCL
	for settings, want := range map[policy.Serial]uint32{
		{Baud: 110, DataBits: 7, Parity: policy.EvenParity,
			StopBits: 2}: unix.B110 | unix.CS7 | unix.PARENB | unix.CSTOPB,
		{Baud: 14400, DataBits: 8, Parity: policy.OddParity, StopBits: 1,
			Flow: policy.RTSCTS}: unix.BOTHER | unix.CS8 | unix.PARENB | unix.PARODD | unix.CRTSCTS,
	} {
		if got := termios(settings); got.Cflag != always|want || got.Ospeed != uint32(settings.Baud) {
			t.Errorf("%+v: got %#o at %d baud, want %#o", settings, got.Cflag, got.Ospeed, always|want)
		}
	}
}

func TestSettingsAreReadBack(t *testing.T) {
	asked := policy.Serial{Baud: 110, DataBits: 7, Parity: policy.MarkParity, StopBits: 2, Flow: policy.XonXoff}
	for want, change := range map[string]func(*unix.Termios){
		"<nil>":                      func(t *unix.Termios) { t.Ospeed = 111 },
		"took 300 baud, 7 data bits": func(t *unix.Termios) { t.Ospeed = 300 },
		"took 110 baud, 8 data bits": func(t *unix.Termios) { t.Cflag |= unix.CS8 },
		"parity odd, stop bits 2":    func(t *unix.Termios) { t.Cflag &^= unix.CMSPAR },
		"stop bits 1, flow xonxoff,": func(t *unix.Termios) { t.Cflag &^= unix.CSTOPB },
	} {
		taken := termios(asked)
		change(taken)
		if got := fmt.Sprint(checkTaken(asked, settingsOf(taken))); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
