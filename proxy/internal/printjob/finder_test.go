package printjob

import (
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// In each case, | stands where the job starts.
func TestWhereAJobStarts(t *testing.T) {
	for marked, want := range map[string]string{
		"|\x1b%-12345X@PJL": "PJL", "text %-12345X\x1b%G\x1b\x1b|%-12345X": "PJL", "|\x1bE\x1b%-12345X": "PJL", "%\x1b|%-12345X": "PJL",
		"|\x1bE\x1b&l1O": "PCL", "|\x1b(s3BHello": "PCL", "|\x1bE\x1b(10U": "PCL", "|\x1bE\x1b%0BIN;": "PCL", "|\x1b*r-1.5a": "PCL",
		"|\x1b@": "ESC/P", "|%!PS": "PostScript", "|\x04%!": "PostScript", "|%PDF-1.4": "PDF",
		"\x1bEtext|": "", "\x1bE\x1b[2J|": "", "\x1bE\x1b(0lqk|": "", "\x1b(B\x1b)0|": "", "\x1b%G|": "", "% |": "", "a%!|": "", "\x1bE%!|": "", "a\x1b%-123|": "", "\x04|": "",
	} {
		in := strings.Replace(marked, "|", "", 1)
		for name, cut := range testkit.Cuts() {
			var f Finder
			var text, job string
			for _, data := range cut([]byte(in)) {
				for len(data) > 0 {
					piece, used := f.Next(data, false)
					if data = data[used:]; f.Language() == "" {
						text += string(piece)
					} else {
						job += string(piece)
					}
				}
			}
			text += string(f.Flush())
			if text+"|"+job != marked || f.Language() != want {
				t.Errorf("%q, %s: got %q, then %q in %q", marked, name, text, job, f.Language())
			}
		}
	}
}
