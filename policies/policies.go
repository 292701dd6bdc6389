// Package policies holds the preset policies, as the commented YAML that users read.
package policies

import (
	"embed"
	"strings"
)

//go:embed *.yaml
var files embed.FS

// Names returns the names of the presets, sorted.
func Names() []string {
	entries, _ := files.ReadDir(".") // the root of an embedded tree always reads
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// Source returns the YAML of the preset with that name, in any letter case.
func Source(name string) (yaml []byte, ok bool) {
	yaml, err := files.ReadFile(strings.ToLower(name) + ".yaml")
	return yaml, err == nil
}
