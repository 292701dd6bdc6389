package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// withSettings returns a draft that extends base with KEY=VALUE settings. They become a mapping, which is read as a
// file's is.
func (l *loader) withSettings(base *draft, given Override) *draft {
	settings, source := given.Values, cmp.Or(given.Source, "--set")
	if len(settings) == 0 {
		return base
	}
	root := l.Mapping(&yamlfile.Source{Name: source})
	for _, setting := range settings {
		key, text, ok := strings.Cut(setting, "=")
		value := l.Value(&yamlfile.Source{Name: source + " " + key}, text)
		if !ok {
			value.Fail("write KEY=VALUE, as in line_width=72")
			continue
		}
		path := l.settingPath(key)
		l.keepTheRest(root, base, path)
		if !root.Put(value, path...) {
			value.Fail("an earlier setting has given that key a single value")
		}
	}
	d := newDraft(base.Name + " with " + strings.Join(settings, " "))
	d.inherit(base)
	d.Description = base.Description
	return l.readDraft(d, root)
}

// settingPath splits a setting's name into keys, and puts to_client before a bare key. Everything after a direction's
// key stays one piece, since a key of map may itself be a dot.
func (l *loader) settingPath(key string) []string {
	first, _, _ := strings.Cut(key, ".")
	first = l.CanonicalKey(first)
	if first == "extends" || l.draftFields(&draft{})[first] == nil {
		key = ToClient.String() + "." + key
	}
	path := strings.SplitN(key, ".", 3)
	for i := range path[:min(2, len(path))] {
		path[i] = l.CanonicalKey(path[i])
	}
	return path
}

// keepTheRest makes a setting such as page_size.pause keep the key's other parts. In a file, a key replaces all of its
// parts.
func (l *loader) keepTheRest(root node, base *draft, path []string) {
	parent, direction := path[:len(path)-1], ToClient
	if path[0] == ToHost.String() {
		direction = ToHost
	}
	if len(path) < 3 && (path[0] != "charset" || len(path) < 2) {
		return
	}
	key, part := parent[len(parent)-1], l.CanonicalKey(path[len(path)-1])
	current, ok := root.At(parent...)
	if !ok {
		current = base.given[direction][key]
	}
	option := slices.Index(optionKeys[:], key)
	root.Put(l.Mapping(root.Source()), parent...)
	switch {
	case !current.IsGiven():
	case current.IsMapping():
		root.Put(current, parent...)
	case option >= 0:
		root.Put(current, append(slices.Clone(parent), "action")...)
	}
	if option < 0 {
		return
	}
	// An option has one value, under one of several names.
	if names := valueFields(codec.NAOL+codec.Option(option), &Setting{}).Keys(); slices.Contains(names, part) {
		for _, name := range names {
			root.Delete(append(slices.Clone(parent), name)...)
		}
	}
}
