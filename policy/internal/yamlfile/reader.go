// Package yamlfile reads YAML in whatever encoding an editor has saved it, into values that know their file, line and
// column. It knows nothing of Telnet.
package yamlfile

import (
	"cmp"
	"path/filepath"
	"strings"

	"gopkg.in/yaml.v3"
)

// A Source is a file, a preset or a flag that values come from.
type Source struct {
	Name string
	Dir  string // what its relative paths start from
}

// FileSource returns the source for a file.
func FileSource(path string) *Source { return &Source{Name: path, Dir: filepath.Dir(path)} }

// A Reader collects what is wrong with one file and all that it refers to.
type Reader struct {
	Problems, Warnings []Problem
	Files              map[string]Digest // each that was read or looked for, as it was then

	aliases    map[string]string
	overridden map[*yaml.Node]*Source
}

// NewReader returns a reader that treats each key of aliases, in lower case, as another spelling of its value.
func NewReader(aliases map[string]string) *Reader {
	return &Reader{Files: map[string]Digest{}, aliases: aliases, overridden: map[*yaml.Node]*Source{}}
}

// Scalar returns a value that stands in no file.
func (r *Reader) Scalar(from *Source, value string) Node {
	return Node{reader: r, source: from, yaml: scalarNode(value)}
}

// CanonicalKey returns a key as [Fields] spell it.
func (r *Reader) CanonicalKey(key string) string {
	key = strings.ToLower(strings.TrimSpace(key))
	return cmp.Or(r.aliases[key], key)
}
