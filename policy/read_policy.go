package policy

import (
	"fmt"
	"maps"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
)

const maxRate = 10_000_000

// A draft is a policy that still knows where each key was set, for warnings.
type draft struct {
	Policy
	given    [2]map[string]node // by Direction
	finished *Policy
}

func newDraft(name string) *draft {
	return &draft{Policy: Policy{Name: name}, given: [2]map[string]node{{}, {}}}
}

// policy reads a route's policy: a preset's name, a path or a mapping.
func (n node) policy() *Policy {
	var d *draft
	switch {
	case n.isEmpty():
		d = n.referredDraft(DefaultPreset)
	case n.isList():
		n.fail("expected a preset's name, a path or a mapping, not a list")
		return nil
	case n.isMapping():
		d = n.draft("inline")
	default:
		d = n.referredDraft(strings.TrimSpace(n.yaml.Value))
	}
	policy := d.finish()
	n.loader.warnings = append(n.loader.warnings, policy.Warnings...)
	return policy
}

func (n node) draft(name string) *draft {
	d := newDraft(name)
	// The base comes first wherever extends is written, so the other keys wait.
	readers, deferred := d.fields(), fields{}
	for key := range readers {
		deferred[key] = func(node) {}
	}
	given := n.read(deferred)
	for _, key := range []string{"extends", "description", "to_client", "to_host", "refuse_options"} {
		if value, ok := given[key]; ok {
			readers[key](value)
		}
	}
	return d
}

func (d *draft) fields() fields {
	return fields{
		"extends":        d.extend,
		"description":    func(n node) { d.Description, _ = n.text() },
		"to_client":      func(n node) { d.readOutput(n, ToClient) },
		"to_host":        func(n node) { d.readOutput(n, ToHost) },
		"refuse_options": func(n node) { d.RefuseOptions = parseEach(n, parseOption) },
	}
}

func (d *draft) extend(n node) {
	name, ok := n.text()
	if !ok {
		return
	}
	base := n.referredDraft(name)
	d.Outputs, d.RefuseOptions = base.Outputs, base.RefuseOptions
	for direction := range d.given {
		maps.Copy(d.given[direction], base.given[direction])
	}
}

func (d *draft) readOutput(n node, direction Direction) {
	out := &d.Outputs[direction]
	readers := fields{
		"bare_lf":  func(n node) { out.RepairLF = n.choice("keep", "crlf") == 1 },
		"bare_cr":  func(n node) { out.RepairCR = n.choice("keep", "crlf") == 1 },
		"high_bit": func(n node) { out.StripHighBit = n.choice("keep", "strip") == 1 },
		"escapes":  func(n node) { out.Escapes = Escapes(n.choice(escapesWords...)) },
		"encoding": func(n node) { out.EightBit = n.choice("utf-8", "8bit") == 1 },
		"binary":   func(n node) { out.FormatBinary = n.choice("suspend", "format") == 1 },
		"rate": func(n node) {
			if out.Rate = 0; !n.isEmpty() && n.word() != "off" && n.word() != "unset" {
				out.Rate = n.count(maxRate)
			}
		},
	}
	for _, option := range codec.NAOOptions() {
		readers[Key(option)] = func(n node) { n.readSetting(option, out) }
	}
	maps.Copy(d.given[direction], n.read(readers))
}

func parseOption(text string) (codec.Option, error) {
	option, ok := codec.ParseOption(text)
	if ok {
		return option, nil
	}
	if best, ok := nearest(text, codec.OptionNames()); ok {
		return 0, fmt.Errorf("%.60q is not a Telnet option; did you mean %q?", text, strings.ToLower(best))
	}
	return 0, fmt.Errorf("%.60q is not a Telnet option; give a number from 0 to 255 or a name such as linemode", text)
}

func (d *draft) finish() *Policy {
	if d.finished == nil {
		policy := d.Policy
		policy.Warnings = append(policy.Warnings, d.warnings()...)
		d.finished = &policy
	}
	return d.finished
}
