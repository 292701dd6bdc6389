package probe

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/codec"
)

// Report describes the findings. It holds counts and option names, and none of the host's text.
func (f *Findings) Report() string {
	var text strings.Builder
	row := func(name, value string) { text.WriteString(wrap.Row(fmt.Sprintf("  %-16s ", name), value)) }
	fmt.Fprintf(&text, "Negotiation with %s\n", cmp.Or(f.address.String(), "the host of this capture"))
	row("host asks for", cmp.Or(strings.Join(f.requests, ", "), "nothing"))
	if f.binary {
		row("BINARY", "on toward the client")
	}
	if f.asked {
		byAnswer := map[codec.Command][]string{}
		for _, option := range codec.NAOOptions() {
			byAnswer[f.answers[option]] = append(byAnswer[f.answers[option]], option.String())
		}
		row("NAO accepted", cmp.Or(strings.Join(byAnswer[codec.DO], ", "), "none"))
		row("NAO refused", cmp.Or(strings.Join(byAnswer[codec.DONT], ", "), "none"))
		row("NAO unanswered", cmp.Or(strings.Join(byAnswer[0], ", "), "none"))
	} else if f.live() {
		row("NAO options", "not requested (--ask requests them)")
	}

	c := examine(f.sample)
	fmt.Fprintf(&text, "\nOutput: %d bytes", len(f.sample))
	if f.closed {
		text.WriteString(", and then the host closed")
	}
	text.WriteString("\n")
	for _, found := range []struct {
		name  string
		count int
	}{
		{"CR LF", c.crlf}, {"bare LF", c.bareLF}, {"bare CR", c.bareCR}, {"tabs", c.tabs},
		{"vertical tabs", c.verticalTabs},
		{"form feeds", c.formFeeds}, {"escapes", c.escapes}, {c.highName(), c.high},
	} {
		if found.count > 0 {
			row(found.name, fmt.Sprint(found.count))
		}
	}
	if len(f.sample) == 0 && f.live() {
		text.WriteString(wrap.Row("  ", "The host printed nothing, so the advice below is a guess. "+
			"A longer --duration may catch some output."))
	}
	return text.String() + "\n" + f.advice(c)
}

func (c contents) highName() string {
	switch {
	case c.parity:
		return "parity bits"
	case c.utf8:
		return "UTF-8 bytes"
	}
	return "8-bit bytes"
}
