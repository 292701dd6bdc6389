package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// A draft is a policy that still knows where each key was set, for warnings.
type draft struct {
	Policy
	given         [2]map[string]node // by Direction
	window        node               // where the key window was set, if not in a base
	hostIsADevice bool               // to_host extends a policy, as it does for a printer
	finished      *Policy
}

func newDraft(name string) *draft {
	return &draft{Policy: Policy{Name: name}, given: [2]map[string]node{{}, {}}}
}

// policy reads a route's policy: a preset's name, a path or a mapping.
func (l *loader) policy(n node, settings Override) *Policy {
	var d *draft
	switch {
	case n.IsEmpty():
		d = l.referredDraft(n, DefaultPreset)
	case n.IsList():
		n.Fail("expected a preset's name, a path or a mapping, not a list")
		return nil
	case n.IsMapping():
		d = l.draft(n, "inline")
	default:
		d = l.referredDraft(n, strings.TrimSpace(n.Raw()))
	}
	policy := l.withSettings(d, settings).finish()
	for _, warning := range policy.Warnings {
		l.Warnings = append(l.Warnings, warning.inFile())
	}
	return policy
}

func (l *loader) draft(n node, name string) *draft {
	return l.readDraft(newDraft(name), n)
}

func (l *loader) readDraft(d *draft, n node) *draft {
	// The base policy is read first, wherever extends appears in the file, and the other keys are applied on top of it.
	readers := l.draftFields(d)
	given := n.Hinted(Keys(),
		"belongs under to_client or to_host, as in to_client: {KEY: ...}").Collect(readers.Keys()...)
	for _, key := range []string{
		"extends", "description", "to_client", "to_host", "charset", "refuse_options", "window",
	} {
		if value, ok := given[key]; ok {
			readers[key](value)
		}
	}
	return d
}

func (l *loader) draftFields(d *draft) fields {
	return fields{
		"extends":        func(n node) { l.extend(d, n) },
		"description":    func(n node) { d.Description, _ = n.Text() },
		"to_client":      func(n node) { l.readOutput(d, n, ToClient) },
		"to_host":        func(n node) { l.readOutput(d, n, ToHost) },
		"charset":        d.readCharsets,
		"window":         d.readWindow,
		"refuse_options": func(n node) { d.RefuseOptions = yamlfile.ParseEach(n, parseOption) },
	}
}

func (d *draft) readWindow(n node) {
	d.LimitWindow = n.Choice("relay", "limit") == 1
	d.window = n
}

func (l *loader) extend(d *draft, n node) {
	if name, ok := n.Text(); ok {
		d.inherit(l.referredDraft(n, name))
	}
}

func (d *draft) inherit(base *draft) {
	d.Outputs = base.Outputs
	d.RefuseOptions = base.RefuseOptions
	d.LimitWindow, d.hostIsADevice = base.LimitWindow, base.hostIsADevice
	for direction := range d.given {
		maps.Copy(d.given[direction], base.given[direction])
	}
}

func parseOption(text string) (codec.Option, error) {
	option, ok := codec.ParseOption(text)
	if ok {
		return option, nil
	}
	if best, ok := spelling.Nearest(text, codec.OptionNames()); ok {
		return 0, fmt.Errorf("%.60q is not a Telnet option; did you mean %q?", text, strings.ToLower(best))
	}
	return 0, fmt.Errorf("%.60q is not a Telnet option; give a number from 0 to 255 or a name such as linemode", text)
}

func (d *draft) finish() *Policy {
	if d.finished == nil {
		policy := d.Policy
		policy.Warnings = append(slices.SortedFunc(slices.Values(policy.Warnings), compareProblems), d.warnings()...)
		d.finished = &policy
	}
	return d.finished
}
