// Package printjob finds jobs in a printer's own language, by how they start, so that formatting can leave them alone.
package printjob

import (
	"bytes"
	"slices"
)

const (
	// PJL's Universal Exit Language. It counts anywhere, since no text holds it.
	uel = "\x1b%-12345X"
	// More than this of a start that proves nothing is text.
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
)

var names = [...]string{pjl: "PJL", pcl: "PCL", escP: "ESC/P", postScript: "PostScript", pdf: "PDF"}

var starts = []struct {
	bytes    string
	language language
}{{uel, pjl}, {"\x1b@", escP}, {"\x1b\x01@EJL", escP}, {"%!", postScript}, {"\x04%!", postScript}, {"%PDF-", pdf}}

// A Finder follows one direction. The zero value is at its start, as after a long silence.
type Finder struct {
	held     []byte   // a start that is not yet certain
	language language // of the job in progress
	begun    bool     // there has been text
	afterESC bool     // which went as text, so that a key is never held
}

// Language returns that of the job in progress, or "".
func (f *Finder) Language() string { return names[f.language] }

// Holds reports whether bytes wait for a decision. The caller decides how long that may take.
func (f *Finder) Holds() bool { return len(f.held) > 0 }

// Flush gives up what is held, as text.
func (f *Finder) Flush() (text []byte) {
	text = f.held
	if len(text) > 0 {
		*f = Finder{begun: true, afterESC: text[len(text)-1] == uel[0]}
	}
	return text
}

// Next takes some of data, which is not empty, and returns what can go on. That is part of a job if
// Language is then set. RepeatESC says that the caller drops sequences, and so has dropped an ESC that went as text.
func (f *Finder) Next(data []byte, repeatESC bool) (piece []byte, used int) {
	switch {
	case f.language != none:
		return data, len(data)
	case !f.begun || f.Holds() || f.afterESC && data[0] == uel[1]:
		return f.decide(data, repeatESC)
	}
	used = textBeforeUEL(data)
	f.afterESC = data[used-1] == uel[0]
	return data[:used], used
}

// Pass takes data of a file transfer, which starts no job. It stops after an ESC, with which text may have begun again.
func (f *Finder) Pass(data []byte) (used int) {
	before, _, found := bytes.Cut(data, []byte(uel[:1]))
	f.begun = true
	f.afterESC = found
	return min(len(before)+1, len(data))
}

// textBeforeUEL returns the length up to the first that is whole or that the end cuts short, or else all. Its
// ESC counts as text, as it must when it comes alone, so that output does not depend on where a read ends.
func textBeforeUEL(data []byte) int {
	// The search is for the rarer byte.
	for from := 1; ; from++ {
		i := bytes.Index(data[min(from, len(data)):], []byte(uel[1:]))
		if i < 0 {
			break
		}
		from += i
		if data[from-1] == uel[0] {
			return from
		}
	}
	for i := max(0, len(data)-len(uel)); i < len(data)-1; i++ {
		if bytes.HasPrefix([]byte(uel), data[i:]) {
			return i + 1
		}
	}
	return len(data)
}

func (f *Finder) decide(data []byte, repeatESC bool) (piece []byte, used int) {
	var sent []byte
	if f.afterESC && (f.Holds() && f.held[0] == uel[1] || !f.Holds() && data[0] == uel[1]) {
		sent = []byte(uel[:1])
	}
	for ; used < len(data); used++ {
		start := slices.Concat(sent, f.held, data[used:used+1])
		language, possible := judge(start, !f.begun)
		if language != none {
			*f = (Finder{language: language})
			if !repeatESC {
				start = start[len(sent):]
			}
			return start, used + 1
		}
		if !possible {
			f.begun = true
			return f.Flush(), used
		}
		f.held = start[len(sent):]
	}
	return nil, used
}

func judge(start []byte, first bool) (found language, possible bool) {
	known := starts[:1]
	if first && len(start) <= maxStart {
		// By itself this resets a PCL printer, but takes a terminal to its next line.
		reset := false
		for bytes.HasPrefix(start, []byte("\x1bE")) {
			start = start[2:]
			reset = true
		}
		if !reset {
			known = starts
		}
		if certain, maybe := isPCL(start); certain {
			return pcl, true
		} else if possible = maybe; len(start) == 0 {
			return none, true
		}
	}
	for _, s := range known {
		if string(start) == s.bytes {
			return s.language, true
		}
		possible = possible || bytes.HasPrefix([]byte(s.bytes), start)
	}
	return none, possible
}

// isPCL takes ESC, a family, a group's letter, a number and a letter. Symbol sets and HP-GL/2 have no group.
func isPCL(start []byte) (certain, possible bool) {
	if len(start) < 3 {
		return false, len(start) < 2 && bytes.HasPrefix([]byte(uel), start) || len(start) == 2 && start[0] == uel[0] && bytes.ContainsAny(start[1:], "&*()%")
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
	letter := after[0] | ' '
	return len(after) < len(rest) && letter >= 'a' && letter <= 'z' && (family != '%' || letter == 'a' || letter == 'b'), false
}
