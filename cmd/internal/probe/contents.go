package probe

import (
	"bytes"
	"math/bits"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/policy"
)

// contents is a census of a host's output.
type contents struct {
	tabs, verticalTabs, formFeeds, escapes int
	crlf, bareLF, bareCR                   int
	high                                   int // bytes from 0x80 up
	parity                                 bool
	pager, asks, isSwitch                  bool
	isForeign                              bool // it has codes that an ANSI terminal would not be sent
	utf8, asa                              bool
}

func examine(sample []byte) contents {
	c := contents{utf8: utf8.Valid(sample[:charset.WholeUTF8(sample)]), pager: showsPager(sample)}
	var odd int
	plain := make([]byte, len(sample))
	for i, b := range sample {
		c.high += int(b >> 7)
		odd += bits.OnesCount8(b) & 1
		plain[i] = b & 0x7f
	}
	// With even, odd or mark parity, every byte has the right parity bit. In a noisy sample, CR and LF with their top
	// bit set (0x8D and 0x8A) still reveal it.
	uniform := odd == 0 || odd == len(sample) || c.high == len(sample)
	hasParityLineEnd := bytes.IndexByte(sample, 0x8d) >= 0 || bytes.IndexByte(sample, 0x8a) >= 0
	c.parity = !c.utf8 && (uniform || hasParityLineEnd && !bytes.Contains(sample, []byte("\r\n")))
	c.isForeign = !c.utf8 && hasEightBitCSI(sample)
	if c.parity {
		sample = plain
	}
	c.isForeign = c.isForeign || hasUnknownCodes(sample)
	c.asks, c.isSwitch = query.Match(sample), networkDevice.Match(colour.ReplaceAll(sample, nil))
	count := func(s string) int { return bytes.Count(sample, []byte(s)) }
	c.tabs = count("\t")
	c.verticalTabs = count("\v")
	c.formFeeds = count("\f")
	c.escapes = count("\x1b")
	sample = bytes.ReplaceAll(sample, []byte{0}, nil)
	c.crlf = count("\r\n")
	c.bareLF = count("\n") - c.crlf
	c.bareCR = count("\r") - c.crlf - count("\r\r\n")
	c.asa = hasCarriageControl(sample)
	return c
}

// knownCodes matches the controls and sequences that the suggested policies are known to leave working: the usual
// controls, ECMA-48's sequences and strings, a VT100's and a VT52's short codes, and a sequence that the sample cuts
// off.
var knownCodes = regexp.MustCompile(`[\x00\x05\a-\x0f\x11\x13]|\x1a$|` +
	`\x1b(?:\[[0-?]*[ -/]*(?:[@-~]|$)|[\]P][^\x00-\x1f]*|` +
	`[()][012ABUK]|#\d|%[@G]|Y[ -~]{2}|[78=><\\A-KMZc]|(?:[()#%]|Y.?)?$)`)

func hasUnknownCodes(sample []byte) bool {
	return slices.ContainsFunc(knownCodes.ReplaceAll(sample, nil), func(b byte) bool { return b < ' ' })
}

var controlParameters = regexp.MustCompile(`^\??[\d;]*[A-Za-z]`)

func hasEightBitCSI(sample []byte) bool {
	const csi = 0x9b
	return slices.ContainsFunc(bytes.Split(sample, []byte{csi})[1:], controlParameters.Match)
}

// hasCarriageControl reports whether the sample looks like an ASA listing. Every line must start with a control
// character, a good share of those must be blanks, and at least one must be a 1 or a 0 that is not the start of a
// number.
func hasCarriageControl(sample []byte) bool {
	const fewestLines = 4
	var lines, blanks, moves int
	for line := range bytes.Lines(sample) {
		line = bytes.TrimRight(line, "\r\n")
		switch {
		case len(line) == 0:
			continue
		case line[0] == ' ':
			blanks++
		case line[0] == '0' || line[0] == '1':
			if len(line) == 1 || line[1] == ' ' || line[1] >= 'A' {
				moves++
			}
		case line[0] != '+' && line[0] != '-':
			return false
		}
		lines++
	}
	return lines >= fewestLines && moves > 0 && 4*blanks >= lines
}

var (
	goesBack = regexp.MustCompile(`[\r\n\x08\x00]|\x1b\[[\d;]*[DK]`)
	query    = regexp.MustCompile(`\x1b(?:\[(?:[56]n|0?c)|Z)`)
	// This matches a vendor's name, a network device's login text, or a prompt such as sw1# or <sw1>.
	networkDevice = regexp.MustCompile(`(?i:\b(?:cisco|junos|juniper|arista|aruba|procurve|huawei|h3c|mikrotik|` +
		`router ?os|frrouting|fortigate|zyxel|netgear|d-link|extremexos)\b)` +
		`|User Access Verification|(?m:^[\r\x00]*(?:User ?[Nn]ame:|[\w.()-]{2,}[#>]|<[\w.-]+>) ?\z)`)
	colour = regexp.MustCompile(`\x1b\[[\d;]*m`)
)

func showsPager(sample []byte) bool {
	return slices.ContainsFunc(goesBack.Split(string(colour.ReplaceAll(sample, nil)), -1), func(line string) bool {
		return new(policy.Pager).IsPrompt([]byte(line))
	})
}
