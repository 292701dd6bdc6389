//go:build linux && !ppc64 && !ppc64le

package serial

import (
	"testing"

	"golang.org/x/sys/unix"

	"github.com/naoproxy/naoproxy/policy"
)

// A pty forces 8 bits and no parity, so these cannot be read back from one.
func TestSettingsThatAPtyIgnores(t *testing.T) {
	const always = unix.CREAD | unix.CLOCAL | unix.HUPCL
	for settings, want := range map[policy.Serial]uint32{
		{Baud: 110, DataBits: 7, Parity: policy.EvenParity, StopBits: 2}:                       unix.B110 | unix.CS7 | unix.PARENB | unix.CSTOPB,
		{Baud: 14400, DataBits: 8, Parity: policy.OddParity, StopBits: 1, Flow: policy.RTSCTS}: unix.BOTHER | unix.CS8 | unix.PARENB | unix.PARODD | unix.CRTSCTS,
	} {
		if got := termios(settings); got.Cflag != always|want || got.Ospeed != uint32(settings.Baud) {
			t.Errorf("%+v: got %#o at %d baud, want %#o", settings, got.Cflag, got.Ospeed, always|want)
		}
	}
}
