package demo

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

// screen shows data as an 80-column terminal would. It knows only the controls that the demo's host sends.
func screen(data []byte) string {
	const tabWidth = 8
	rows, column := [][]byte{nil}, 0
	for _, b := range data {
		switch {
		case b == '\r':
			column = 0
		case b == '\n' || b == '\v' || b == '\f':
			rows = append(rows, nil)
		case b == '\t':
			column = min(column-column%tabWidth+tabWidth, wrap.Width-1)
		case b >= ' ' && b <= '~':
			if column == wrap.Width {
				rows, column = append(rows, nil), 0
			}
			row := &rows[len(rows)-1]
			for len(*row) <= column {
				*row = append(*row, ' ')
			}
			(*row)[column] = b
			column++
		}
	}
	var text strings.Builder
	for i, row := range rows {
		// A simulated form feed would otherwise scroll the rest of the demo out of sight.
		if len(row) > 0 || i > 0 && len(rows[i-1]) > 0 {
			text.WriteString(strings.TrimRight(string(row), " ") + "\n")
		}
	}
	return strings.TrimRight(text.String(), "\n") + "\n"
}

// sampleBytes spells out one line of the report, since a screen shows neither line ends nor padding.
func sampleBytes(data []byte) string {
	lines := bytes.SplitAfter(data, []byte{'\n'})
	return wrap.Row("Its third line, as bytes: ", string(visible.Append(nil, lines[min(2, len(lines)-1)], "")))
}

var jobs = map[codec.Option]string{
	codec.NAOL: "the line width", codec.NAOP: "the page size", codec.NAOCRD: "carriage returns",
	codec.NAOHTS: "the tab stops", codec.NAOHTD: "tabs", codec.NAOFFD: "form feeds",
	codec.NAOVTS: "the vertical tab stops", codec.NAOVTD: "vertical tabs", codec.NAOLFD: "linefeeds",
}

// explain says in words who did each piece of the formatting.
func explain(p *policy.Policy, outcomes policy.Outcomes) string {
	text := wrap.Paragraph("The host asked the client to do some of the formatting. " +
		"Like most clients, this one refused.")
	item := func(sentence string) { text += wrap.Row("  - ", sentence+".") }
	intro, output := text, &p.Outputs[policy.ToClient]
	if output.RepairLF {
		item("The proxy put a CR before each bare LF, which cures the staircase")
	}
	for i, option := range codec.NAOOptions() {
		source := "the host suggested"
		if outcomes[i].Value == output.Outcomes()[i].Value {
			source = "the policy says"
		}
		switch outcome := outcomes[i]; {
		case outcome.Handler == policy.Sender:
			item(fmt.Sprintf("The host said that it handles %s itself (%s)", jobs[option], option))
		case outcome.Handler == policy.Proxy && outcome.Value.IsSpecific():
			item(fmt.Sprintf("The proxy %s, as %s (%s)", action(option, outcome.Value), source, option))
		}
	}
	if text == intro {
		item("The proxy did none of that work, since the policy gives it none")
	}
	return text
}

func action(option codec.Option, value codec.Value) string {
	job := jobs[option]
	switch {
	case value.Kind == codec.Simulate && option == codec.NAOHTD:
		return "expanded tabs to spaces"
	case value.Kind == codec.Simulate:
		return "simulated " + job + " with new lines"
	case value.Kind == codec.Newline:
		return "replaced " + job + " with a new line"
	case value.Kind == codec.Space:
		return "replaced " + job + " with a space"
	case value.Kind == codec.Discard:
		return "dropped " + job
	case value.Kind == codec.Wait:
		return "waited for a key after " + job
	case value.Kind == codec.Pad:
		return fmt.Sprintf("sent %d fill characters after %s", value.N, job)
	}
	return "set " + job + " to " + strings.TrimPrefix(value.String(), "stops ")
}
