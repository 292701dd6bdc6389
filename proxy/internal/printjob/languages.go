package printjob

import (
	"bytes"
	"regexp"
)

const (
	// PJL's Universal Exit Language. It counts anywhere, since no text holds it.
	uel = "\x1b%-12345X"
	// If this many bytes have not identified a language, the job is in none that is known.
	maxStart = 24
)

type language uint8

const (
	none language = iota
	pjl
	pcl
	escP
	postScript
	pdf
	raster
	dotMatrix
	unknown
)

var names = [...]string{
	pjl: "PJL", pcl: "PCL", escP: "ESC/P", postScript: "PostScript", pdf: "PDF", raster: "raster",
	dotMatrix: "IBM, OKI or Canon", unknown: "binary",
}

var starts = []struct {
	bytes    string
	language language
}{
	{uel, pjl}, {"@PJL", pjl}, {"\x1b@", escP}, {"\x1b\x01@EJL", escP}, {"%!", postScript}, {"\x04%!", postScript},
	{"%PDF-", pdf},
	{"RaS2", raster}, {"RaS3", raster}, {"2SaR\x00", raster}, {"3SaR\x00", raster}, {"UNIRAST", raster},
	{"\x11\x1b3", dotMatrix}, {"\x18\x1bJ", dotMatrix}, {"\x18\x1c\x1b", dotMatrix}, {"\x18\x1b%C", dotMatrix},
	{"\x1b[K\x02\x00", dotMatrix},
}

// judge returns the language that the start of the data identifies, or reports whether more data could identify one.
// After a direction's first data, only PJL is looked for.
func judge(start []byte, first bool) (found language, possible bool) {
	if len(start) > maxStart {
		return none, false
	}
	known := starts[:1]
	if first {
		// By itself this resets a PCL printer, but takes a terminal to its next line.
		reset := false
		for bytes.HasPrefix(start, []byte("\x1bE")) {
			start, reset = start[2:], true
		}
		if !reset {
			known = starts
		}
		certain, maybe := isPCL(start)
		if certain {
			return pcl, true
		}
		possible = maybe
	}
	for _, s := range known {
		if string(start) == s.bytes {
			return s.language, true
		}
		possible = possible || len(start) < len(s.bytes) && string(start) == s.bytes[:len(start)]
	}
	return none, possible
}

// isPCL looks for ESC, a family, a group's letter, a number and a letter. Symbol sets and HP-GL/2 have no group.
func isPCL(start []byte) (certain, possible bool) {
	if len(start) < 3 {
		return false, len(start) < 2 && bytes.HasPrefix([]byte(uel), start) ||
			len(start) == 2 && start[0] == uel[0] && bytes.ContainsAny(start[1:], "&*()%")
	}
	family, rest := start[1], start[2:]
	switch {
	case start[0] != uel[0] || !bytes.ContainsAny(start[1:2], "&*()%"):
		return false, false
	case family != '%' && rest[0] >= 'a' && rest[0] <= 'z':
		rest = rest[1:]
	case family == '%', family == '(' && rest[0] >= '1' && rest[0] <= '9': // with 0 it is DEC's line drawing
	default:
		return false, false
	}
	after := bytes.TrimLeft(rest, "+-.0123456789")
	if len(after) == 0 {
		return false, true
	}
	// Only raster commands are taken with no number, which is how a DeskJet's job starts.
	hasValue := len(after) < len(rest) || bytes.HasPrefix(start, []byte("\x1b*r"))
	letter := after[0] | ' '
	return hasValue && letter >= 'a' && letter <= 'z' && (family != '%' || letter == 'a' || letter == 'b'), false
}

// endsJob reports whether a job's last bytes close its language.
func endsJob(l language, tail []byte) bool {
	tail = bytes.TrimRight(tail, "\x00\r\n\f ")
	endsWith := func(text string) bool { return bytes.HasSuffix(tail, []byte(text)) }
	switch {
	case endsWith(uel):
		return true
	case l == postScript || l == pdf:
		return endsWith("%%EOF") || endsWith("\x04")
	}
	return l == pcl && endsWith("\x1bE") || l == escP && endsWith("\x1b@")
}

// These languages write their pages as characters. So text that has a comment, a name or a common keyword of theirs may
// still be part of the job.
var pageProgram = regexp.MustCompile(`(?m)^\s*[%/@]|[{}]|<<|\b(?:showpage|moveto|lineto|gsave|grestore|def|obj|` +
	`endobj|endstream)\b|\) ?(?:show|Tj)\b`)

func isWrittenInCharacters(l language) bool { return l == postScript || l == pdf || l == pjl }
