package probe

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
)

func (f *Findings) live() bool { return f.address.Network != "" }

// A suggestion is a serve command, and what there is to say about it.
type suggestion struct {
	preset, why  string
	flags, notes []string
}

func (s *suggestion) set(setting string) { s.flags = append(s.flags, "--set "+setting) }

func (s *suggestion) note(holds bool, text string) {
	if holds {
		s.notes = append(s.notes, text)
	}
}

func (f *Findings) advice(c contents) string {
	if bytes.HasPrefix(f.sample, []byte("SSH-")) {
		return wrap.Paragraph("The host does not speak Telnet: it is an SSH server. " +
			"naoproxy accepts SSH from clients, but cannot dial it.")
	}
	s := suggestion{preset: "default", why: "it expands tabs and repairs bare LFs"}
	if f.binary {
		s.preset = "console"
		s.why = "the host turns BINARY on, which suspends default"
	}
	if c.isForeign {
		s.preset, s.why = "transparent", "any other could damage this sample"
		s.note(true, "The host sends controls or sequences that the proxy does not know, or 8-bit controls. "+
			"It seems to expect a terminal that is not ANSI. For that, see naoproxy policies --terminfo NAME.")
		c = contents{}
	} else {
		f.suggestText(&s, c)
	}
	if s.preset == "default" && len(f.sample) > 0 && len(s.flags) == 0 && c.tabs+c.verticalTabs+c.bareLF == 0 {
		s.why = "this sample needs no repair, and would pass unchanged"
	}
	if f.live() && !f.negotiates {
		s.flags = append(s.flags, "--upstream-protocol raw")
		s.note(true, "The host negotiated nothing, so it seems not to speak Telnet. If it does, "+
			"or if it does not echo, leave out --upstream-protocol raw.")
	}
	s.note(slices.ContainsFunc(f.requests, func(r string) bool {
		return strings.HasSuffix(r, " "+codec.ComPort.String())
	}),
		"The host offers RFC 2217. Firmware and other binary data are safe under default or transparent, "+
			"but not under console.")
	if width := wrappedAt(f.sample); width > 0 && s.preset != "transparent" {
		s.note(true, fmt.Sprintf("The host wraps its prose at about %d columns. For a narrower screen, add "+
			"--set line_width=auto --set fold=words --set refill=%[1]d.", width))
	}
	s.note(c.pager, "The host shows a pager. For a script, the policy automation answers it.")
	s.note(c.isSwitch && !c.pager, "The host looks like a switch or a router. For a script, use the policy automation.")
	s.note(c.asks, "The host asks about the terminal, and may wait for the answer. With automation or plain-text, "+
		"add --set queries=answer.")
	s.note(c.escapes > 0,
		"For a script or a log, the policy plain-text removes the escape sequences and keeps their effect.")

	var text strings.Builder
	for _, note := range s.notes {
		text.WriteString(wrap.Paragraph(note))
	}
	text.WriteString(wrap.Paragraph(fmt.Sprintf("Suggested policy: %s (%s)", s.preset, s.why)))
	host := visible.ShellWord(cmp.Or(f.address.String(), "HOST"))
	text.WriteString(wrap.Command(append([]string{"naoproxy serve --upstream " + host, "--policy " + s.preset},
		s.flags...)...))
	return text.String()
}

func (f *Findings) suggestText(s *suggestion, c contents) {
	switch {
	case c.parity:
		s.set("high_bit=strip")
	case !c.utf8:
		guess := guessCharset(f.sample)
		s.note(true, "The host sends a legacy character set; "+guess+
			" is a guess. To count its columns without converting, use --set encoding=8bit.")
		s.set("charset.host=" + guess)
	}
	if c.asa {
		s.note(true, "Each line starts with what looks like the carriage control of a mainframe's listing.")
		s.set("carriage_control=asa")
	}
	if c.bareCR > 1 && c.crlf+c.bareLF == 0 && !c.pager {
		s.set("bare_cr=crlf")
	}
}
