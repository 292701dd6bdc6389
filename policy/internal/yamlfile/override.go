package yamlfile

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

func scalarNode(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}

// Mapping returns an empty mapping that stands in no file.
func (r *Reader) Mapping(from *Source) Node {
	return Node{reader: r, source: from, yaml: &yaml.Node{Kind: yaml.MappingNode}}
}

// Values returns a node for one value, or a list, that does not come from a file.
func (r *Reader) Values(from *Source, values []string) Node {
	if len(values) == 1 {
		return r.Scalar(from, values[0])
	}
	list := &yaml.Node{Kind: yaml.SequenceNode}
	for _, value := range values {
		list.Content = append(list.Content, scalarNode(value))
	}
	return Node{reader: r, source: from, yaml: list}
}

// Value parses text from a command line. The text is YAML if it starts with a quote, a bracket or a brace, and
// otherwise a literal string.
func (r *Reader) Value(from *Source, text string) Node {
	n := r.Scalar(from, text)
	switch {
	case text == "":
		n.yaml.Tag = "!!null"
	case strings.ContainsAny(text[:1], `"'[{`):
		root, problems := parseYAML([]byte(text))
		for _, problem := range problems {
			n.Fail(problem.Message)
		}
		if root == nil {
			return r.Value(from, "")
		}
		forgetPlaces(root)
		n.yaml = root
	}
	return n
}

func forgetPlaces(n *yaml.Node) {
	n.Line = 0
	n.Column = 0
	for _, child := range n.Content {
		forgetPlaces(child)
	}
}

// Has reports whether a path of keys leads to a value. It is also true if the path meets something other than a mapping
// on the way.
func (n Node) Has(path ...string) bool {
	target := n.yaml
	for _, key := range path {
		i := n.reader.find(target, key)
		if i < 0 {
			return target.Kind != yaml.MappingNode && !isNull(target)
		}
		target = target.Content[i+1]
	}
	return !isNull(target)
}

// At returns the value at a path of keys.
func (n Node) At(path ...string) (value Node, ok bool) {
	for _, key := range path {
		i := n.reader.find(n.yaml, key)
		if i < 0 {
			return Node{}, false
		}
		n = n.child(n.yaml.Content[i+1], key)
	}
	return n, true
}

// Put sets the value at a path of keys. Error messages about it then name the value's own source. Put reports false if
// the path passes through something other than a mapping. It copies the value, so later calls do not change the
// original.
func (n Node) Put(value Node, path ...string) (ok bool) {
	target := n.yaml
	for _, key := range path {
		if isNull(target) {
			*target = yaml.Node{Kind: yaml.MappingNode}
		}
		if target.Kind != yaml.MappingNode {
			return false
		}
		i := n.reader.find(target, key)
		if i < 0 {
			i = len(target.Content)
			target.Content = append(target.Content, scalarNode(key), &yaml.Node{Kind: yaml.MappingNode})
			n.reader.overridden[target.Content[i]] = value.source
		}
		own := *target.Content[i+1]
		own.Content = slices.Clone(own.Content)
		target.Content[i+1] = &own
		target = &own
		if own.Line == 0 {
			n.reader.overridden[target] = value.source
		}
	}
	*target = *value.yaml
	target.Content = slices.Clone(target.Content)
	n.reader.overridden[target] = value.source
	return true
}

// Delete removes the last key of a path, if it is there.
func (n Node) Delete(path ...string) {
	target := n.yaml
	for depth, key := range path {
		i := n.reader.find(target, key)
		switch {
		case i < 0:
			return
		case depth == len(path)-1:
			target.Content = slices.Delete(target.Content, i, i+2)
		default:
			target = target.Content[i+1]
		}
	}
}

// find returns the index of a key in a mapping, or -1. Keys of one character are compared case-sensitively, since they
// name that character.
func (r *Reader) find(mapping *yaml.Node, key string) int {
	for i := 0; mapping.Kind == yaml.MappingNode && i < len(mapping.Content); i += 2 {
		written := mapping.Content[i].Value
		if written == key || len([]rune(key)) > 1 && r.CanonicalKey(written) == r.CanonicalKey(key) {
			return i
		}
	}
	return -1
}
