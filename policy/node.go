package policy

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/naoproxy/naoproxy/codec"
)

// A source is a file, a preset or a flag that values come from.
type source struct {
	name string
	dir  string // what its relative paths start from
}

// A node is a YAML value that knows where it stands. Its readers record a
// problem and carry on, so that one pass finds every mistake.
type node struct {
	loader *loader
	source *source
	yaml   *yaml.Node
	key    string // the key that it is the value of
}

func (n node) child(y *yaml.Node, key string) node {
	if y.Kind == yaml.AliasNode {
		y = y.Alias
	}
	if from, ok := n.loader.overridden[y]; ok {
		n.source = from
	}
	return node{loader: n.loader, source: n.source, yaml: y, key: key}
}

func (n node) problem(message string) Problem {
	problem := problemAt(n.yaml, message)
	problem.File = n.source.name
	return problem
}

func (n node) fail(message string) {
	if n.key != "" && n.yaml.Line > 0 { // an override is named by its source
		message = n.key + ": " + message
	}
	n.loader.problems = append(n.loader.problems, n.problem(message))
}

func (n node) isEmpty() bool   { return isNull(n.yaml) }
func (n node) isMapping() bool { return n.yaml.Kind == yaml.MappingNode }
func (n node) isList() bool    { return n.yaml.Kind == yaml.SequenceNode }

// shown describes the value for a message.
func (n node) shown() string {
	switch {
	case n.isMapping():
		return "a mapping"
	case n.isList():
		return "a list"
	}
	return fmt.Sprintf("%.60q", n.yaml.Value)
}

// resolve makes a path relative to the file that names it.
func (n node) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(n.source.dir, path)
}

// items returns the elements of a list. A lone value counts as a list of one.
func (n node) items() (items []node) {
	if n.isEmpty() {
		return nil
	}
	if !n.isList() {
		return []node{n}
	}
	for _, item := range n.yaml.Content {
		items = append(items, n.child(item, n.key))
	}
	return items
}

// fields maps each key that a mapping may hold to the reader of its value.
type fields map[string]func(node)

func (f fields) keys() []string { return slices.Sorted(maps.Keys(f)) }

// read hands each value of a mapping to its reader, and returns the values by key.
func (n node) read(readers fields) map[string]node {
	given := map[string]node{}
	if n.isEmpty() {
		return given
	}
	if !n.isMapping() {
		n.fail(fmt.Sprintf("expected keys (%s), not %s", strings.Join(readers.keys(), ", "), n.shown()))
		return given
	}
	n.readInto(given, readers)
	return given
}

// readInto skips keys that are already given, which is how a "<<" merge yields to the mapping around it.
func (n node) readInto(given map[string]node, readers fields) {
	var merged []node
	firstLine := map[string]int{}
	for pair := range slices.Chunk(n.yaml.Content, 2) {
		keyNode := n.child(pair[0], "")
		key := canonicalKey(keyNode.yaml.Value)
		value := n.child(pair[1], key)
		line, repeated := firstLine[key]
		reader, known := readers[key]
		switch _, overruled := given[key]; {
		case key == "<<":
			merged = append(merged, value.items()...)
		case !known:
			keyNode.fail(fmt.Sprintf("unknown key %s; %s", keyNode.shown(), advice(key, readers.keys())))
		case repeated:
			keyNode.fail(fmt.Sprintf("repeated key %s: %s is already set on line %d", keyNode.shown(), key, line))
		case !overruled:
			given[key] = value
			reader(value)
		}
		if !repeated {
			firstLine[key] = keyNode.yaml.Line
		}
	}
	for _, mapping := range merged {
		if mapping.isMapping() {
			mapping.readInto(given, readers)
		} else {
			mapping.fail("only a mapping can be merged, not " + mapping.shown())
		}
	}
}

var mnemonicKeys = func() map[string]string {
	keys := map[string]string{}
	for _, option := range codec.NAOOptions() {
		keys[strings.ToLower(option.String())] = Key(option)
	}
	return keys
}()

func canonicalKey(key string) string {
	key = strings.ToLower(strings.TrimSpace(key))
	if name, ok := mnemonicKeys[key]; ok {
		return name
	}
	return key
}
