package printjob

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

// In each case, | stands where the job starts.
func TestWhereAJobStarts(t *testing.T) {
	for marked, want := range map[string]string{
		"|\x1b%-12345X@PJL": "PJL", "text %-12345X\x1b%G\x1b\x1b|%-12345X": "PJL", "|\x1bE\x1b%-12345X": "PJL",
		"%\x1b|%-12345X": "PJL",
		"|\x1bE\x1b&l1O": "PCL", "|\x1b(s3BHello": "PCL", "|\x1bE\x1b(10U": "PCL", "|\x1bE\x1b%0BIN;": "PCL",
		"|\x1b*r-1.5a": "PCL",
		"|\x1b@":       "ESC/P", "|%!PS": "PostScript", "|\x04%!": "PostScript", "|%PDF-1.4": "PDF",
		"|\x1b*rbC": "PCL", "|\x1b*rB": "PCL", "\x00\x00\x00|\x1b\x01@EJL": "ESC/P", "RaS|2": "raster",
		"UNIRAS|T":    "raster",
		"\x11|\x1b30": "IBM, OKI or Canon", "\x18\x1c|\x1b%C": "IBM, OKI or Canon",
		"|\x1b[K\x02\x00": "IBM, OKI or Canon", "Ra\tS2|": "", "\x1b[K$ |": "",
		"\x1bEtext|": "", "\x1bE\x1b[2J|": "", "\x1bE\x1b(0lqk|": "", "\x1b(B\x1b)0|": "", "\x1b%G|": "", "% |": "",
		"a%!|": "", "\x1bE%!|": "", "a\x1b%-123|": "", "\x04|": "",
	} {
		checkStart(t, &policy.Output{}, marked, want)
	}
}

func TestOnlyTextIsFormattedOnAPrintersRoute(t *testing.T) {
	long := strings.Repeat("a line\tof text\n", 40)
	for marked, want := range map[string]string{
		"\fA\bA\tB\r\x00\x00\n\v\x1a|": "", "\x00\x00caf\xe9 端末\n|": "", "Type \x1bX to run it.\r\n|": "",
		long + "\x01\x1bQ|": "",
		"\x1b[?2004h\x1b]0;title\a\x1b[1;38:5:2mok\x1b(B\x1b[m\x0f\x1b[K\n|": "", "rz\r**\x18B00|": "",
		"\x01\x01\xfe\x1b\x1b|": "",
		"report\n\x1b|%-12345X": "PJL", "|\x00\x00\x1b*rB": "PCL", "|RaS2": "raster",
		"|\r\n\x1b>\x1bT16": "binary", "|\x1bPq---\n": "binary", "|\x1b[!p": "binary", "|P4\n8 8\n\x01": "binary",
		"|t\x00e\x00": "binary", "|\x01": "binary",
		"|" + strings.Repeat("\x00", 600) + "\x1bE\x1b%-12345X": "PJL",
	} {
		checkStart(t, &policy.Output{JobsUnlessText: true}, marked, want)
	}
}

func checkStart(t *testing.T, output *policy.Output, marked, want string) {
	t.Helper()
	in := strings.Replace(marked, "|", "", 1)
	for name, cut := range testkit.Cuts() {
		var f Finder
		var text, job string
		take := func(piece []byte) {
			if f.Language() == "" {
				text += string(piece)
			} else {
				job += string(piece)
			}
		}
		for _, data := range cut([]byte(in)) {
			for len(data) > 0 {
				piece, used := f.Next(data, output)
				data = data[used:]
				take(piece)
			}
		}
		take(f.Flush())
		if text+"|"+job != marked || f.Language() != want {
			t.Errorf("%.80q, %s: got %.80q, then %.80q in %q", marked, name, text, job, f.Language())
		}
	}
}
