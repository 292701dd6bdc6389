package yamlfile

import (
	"strings"

	"gopkg.in/yaml.v3"
)

func scalarNode(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}

// Set puts values from outside the file at a path of keys, such as "log.level". Messages name them by source.
func (n Node) Set(path string, values []string, source string) {
	from := &Source{Name: source}
	target := n.yaml
	for key := range strings.SplitSeq(path, ".") {
		if target.Kind != yaml.MappingNode {
			return // reading the file reports it
		}
		target = n.reader.entry(target, key)
		if target.Line == 0 {
			n.reader.overridden[target] = from
		}
	}
	*target = yaml.Node{Kind: yaml.SequenceNode}
	for _, value := range values {
		target.Content = append(target.Content, scalarNode(value))
	}
	if len(target.Content) == 1 {
		*target = *target.Content[0]
	}
	n.reader.overridden[target] = from
}

// entry returns the value of a key, which it makes an empty mapping if it is missing or empty.
func (r *Reader) entry(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if r.canonicalKey(mapping.Content[i].Value) != key {
			continue
		}
		value := mapping.Content[i+1]
		if isNull(value) {
			*value = yaml.Node{Kind: yaml.MappingNode}
		}
		return value
	}
	value := &yaml.Node{Kind: yaml.MappingNode}
	mapping.Content = append(mapping.Content, scalarNode(key), value)
	return value
}
