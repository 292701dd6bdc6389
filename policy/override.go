package policy

import (
	"strings"

	"gopkg.in/yaml.v3"
)

// An Override sets one key of a config from outside the file, and is checked as the file is.
type Override struct {
	Key    string   // a path such as "log.level"; "routes.listen" is a key of a lone route
	Values []string // one value, or the elements of a list
	Source string   // what messages call it, such as "--listen"
}

func scalarNode(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}

func (n node) apply(override Override) {
	from := &source{name: override.Source}
	target := n.yaml
	for key := range strings.SplitSeq(override.Key, ".") {
		if target.Kind != yaml.MappingNode {
			return // reading the file reports it
		}
		target = entry(target, key)
		if target.Line == 0 {
			n.loader.overridden[target] = from
		}
	}
	*target = yaml.Node{Kind: yaml.SequenceNode}
	for _, value := range override.Values {
		target.Content = append(target.Content, scalarNode(value))
	}
	if len(target.Content) == 1 {
		*target = *target.Content[0]
	}
	n.loader.overridden[target] = from
}

// entry returns the value of a key, which it makes an empty mapping if it is missing or empty.
func entry(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if canonicalKey(mapping.Content[i].Value) != key {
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
