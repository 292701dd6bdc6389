package yamlfile

import (
	"fmt"
	"iter"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/internal/visible"
)

// A Node is a YAML value that knows its file, line and column. Its methods record a problem and carry on, so that one
// pass finds every mistake.
type Node struct {
	reader *Reader
	source *Source
	yaml   *yaml.Node
	key    string            // the key that it is the value of
	hints  map[string]string // for keys that belong elsewhere
}

// Source returns where the value comes from.
func (n Node) Source() *Source { return n.source }

// Line returns zero for a value that is not in a file.
func (n Node) Line() int { return n.yaml.Line }

// Raw returns a single value exactly as it is written.
func (n Node) Raw() string { return n.yaml.Value }

// IsGiven is false for an empty value, and for the zero Node of a key that is missing.
func (n Node) IsGiven() bool { return n.yaml != nil && !n.IsEmpty() }

// Pairs yields the keys of a mapping with their values.
func (n Node) Pairs() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) {
		for i := 0; n.IsMapping() && i < len(n.yaml.Content); i += 2 {
			if !yield(n.child(n.yaml.Content[i], n.key), n.child(n.yaml.Content[i+1], n.key)) {
				return
			}
		}
	}
}

// Len returns how many elements a list has, or how many keys a mapping has.
func (n Node) Len() int {
	if n.IsMapping() {
		return len(n.yaml.Content) / 2
	}
	return len(n.yaml.Content)
}

func (n Node) child(y *yaml.Node, key string) Node {
	if y.Kind == yaml.AliasNode {
		y = y.Alias
	}
	if from, ok := n.reader.overridden[y]; ok {
		n.source = from
	}
	return Node{reader: n.reader, source: n.source, yaml: y, key: key}
}

// Problem returns a message with the place of n, and does not record it.
func (n Node) Problem(message string) Problem {
	problem := problemAt(n.yaml, message)
	problem.File = n.source.Name
	return problem
}

// Warn records a doubt.
func (n Node) Warn(message string) {
	n.reader.Warnings = append(n.reader.Warnings, n.Problem(n.key+": "+message))
}

// Fail records a mistake.
func (n Node) Fail(message string) {
	if strings.IndexAny(n.yaml.Value, "“”‘’„") == 0 {
		message += `; these are curly quotes, and YAML needs straight ones (")`
	}
	if strings.HasPrefix(n.yaml.Value, "~/") {
		message = "~ is not expanded, so write the full path of the home folder in " + n.Shown()
	}
	if n.key != "" && n.yaml.Line > 0 { // an override is named by its source
		message = n.key + ": " + message
	}
	n.reader.Problems = append(n.reader.Problems, n.Problem(message))
}

// Lacks records that a section is [Incomplete].
func (n Node) Lacks(message string) {
	n.Fail(message)
	n.reader.Problems[len(n.reader.Problems)-1].Kind = Incomplete
}

// IsEmpty reports whether a key has no value.
func (n Node) IsEmpty() bool { return isNull(n.yaml) }

// IsMapping reports whether n holds keys.
func (n Node) IsMapping() bool { return n.yaml.Kind == yaml.MappingNode }

// IsList reports whether n is a sequence.
func (n Node) IsList() bool { return n.yaml.Kind == yaml.SequenceNode }

// Shown describes the value for a message.
func (n Node) Shown() string {
	switch {
	case n.IsMapping():
		return "a mapping"
	case n.IsList():
		return "a list"
	}
	return fmt.Sprintf("%.60q", n.yaml.Value)
}

// Resolve makes a path relative to the file that names it.
func (n Node) Resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(n.source.Dir, path)
}

// Items returns the elements of a list. A lone value counts as a list of one.
func (n Node) Items() (items []Node) {
	if n.IsEmpty() {
		return nil
	}
	if !n.IsList() {
		return []Node{n}
	}
	for _, item := range n.yaml.Content {
		items = append(items, n.child(item, n.key))
	}
	return items
}

// Fields maps each key that a mapping may hold to the reader of its value.
type Fields map[string]func(Node)

// Keys returns the keys, sorted.
func (f Fields) Keys() []string { return slices.Sorted(maps.Keys(f)) }

// Read hands each value of a mapping to its reader, and returns the values by key.
func (n Node) Read(readers Fields) map[string]Node {
	given := map[string]Node{}
	if n.IsEmpty() {
		return given
	}
	if !n.IsMapping() {
		n.Fail(fmt.Sprintf("expected keys (%s), not %s", strings.Join(readers.Keys(), ", "), n.Shown()))
		return given
	}
	n.readInto(given, readers)
	return given
}

// Hinted returns n with a hint for keys that people put in this mapping, but that belong elsewhere. KEY stands for the
// key.
func (n Node) Hinted(keys []string, hint string) Node {
	earlier := n.hints
	n.hints = map[string]string{}
	maps.Copy(n.hints, earlier)
	for _, key := range keys {
		n.hints[key] = strings.ReplaceAll(hint, "KEY", key)
	}
	return n
}

// Collect returns the values of a mapping by key, for a caller that reads them in an order of its own.
func (n Node) Collect(keys ...string) map[string]Node {
	readers := Fields{}
	for _, key := range keys {
		readers[key] = func(Node) {}
	}
	return n.Read(readers)
}

// readInto skips keys that have been read already. That is how a mapping's own keys override those of a "<<" merge.
func (n Node) readInto(given map[string]Node, readers Fields) {
	var merged []Node
	firstLine := map[string]int{}
	for pair := range slices.Chunk(n.yaml.Content, 2) {
		keyNode := n.child(pair[0], "")
		key := n.reader.CanonicalKey(keyNode.yaml.Value)
		value := n.child(pair[1], key)
		line, repeated := firstLine[key]
		reader, known := readers[key]
		section, part, isDotted := strings.Cut(key, ".")
		switch _, overruled := given[key]; {
		case key == "<<":
			merged = append(merged, value.Items()...)
		case !known && n.hints[key] != "":
			keyNode.Fail(keyNode.Shown() + " " + n.hints[key])
		case !known && isDotted && readers[section] != nil:
			keyNode.Fail(fmt.Sprintf("unknown key %s; nest it, as in %s: {%.60s: ...}", keyNode.Shown(), section,
				visible.Line(part)))
		case !known:
			keyNode.Fail(fmt.Sprintf("unknown key %s; %s", keyNode.Shown(), spelling.Advice(key, readers.Keys())))
		case repeated:
			keyNode.Fail(fmt.Sprintf("repeated key %s: %s is already set on line %d", keyNode.Shown(), key, line))
		case !overruled:
			given[key] = value
			reader(value)
		}
		if !repeated {
			firstLine[key] = keyNode.yaml.Line
		}
	}
	for _, mapping := range merged {
		if mapping.IsMapping() {
			mapping.readInto(given, readers)
		} else {
			mapping.Fail("only a mapping can be merged, not " + mapping.Shown())
		}
	}
}

// Over returns a mapping with the keys of n, plus those keys of base that n lacks. Each key keeps its position for
// error messages.
func (n Node) Over(base Node) Node {
	merged := *n.yaml
	merged.Content = append(slices.Clone(merged.Content), scalarNode("<<"), base.yaml)
	n.yaml = &merged
	return n
}

// WithoutEmpty returns a mapping with only those keys of n that have a value.
func (n Node) WithoutEmpty() Node {
	filled := *n.yaml
	filled.Content = nil
	for pair := range slices.Chunk(n.yaml.Content, 2) {
		if !n.child(pair[1], "").IsEmpty() {
			filled.Content = append(filled.Content, pair...)
		}
	}
	n.yaml = &filled
	return n
}

// AsMapping returns a mapping in the place of n, which holds n under each of keys.
func (n Node) AsMapping(keys ...string) Node {
	mapping := &yaml.Node{Kind: yaml.MappingNode, Line: n.yaml.Line, Column: n.yaml.Column}
	for _, key := range keys {
		mapping.Content = append(mapping.Content, scalarNode(key), n.yaml)
	}
	n.yaml = mapping
	return n
}
