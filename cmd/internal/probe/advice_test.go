package probe

import (
	"strings"
	"testing"
)

func TestOnlyKnownCodesGetAPolicyThatFormats(t *testing.T) {
	for sample, isForeign := range map[string]bool{
		"\x1fKA\t\t": true, "menu\r\n\x9b2Jok": true, "\x1b&a5y10Cx": true, "\x1b+x": true, "\x1ahello": true,
		"a\tb\r\n\x1b[1mc\x1b(B\x1b]0;title\a\x1b7\x1b[": false, "caf\x82 \x9b 5\r\n": false, "Лa\r\n": false,
	} {
		report := strings.Join(strings.Fields((&Findings{sample: []byte(sample)}).Report()), " ")
		if strings.Contains(report, "policy: transparent") != isForeign ||
			strings.Contains(report, "--terminfo") != isForeign ||
			isForeign && strings.Contains(report, "--set") {
			t.Errorf("%q gets: %s", sample, report)
		}
	}
}
