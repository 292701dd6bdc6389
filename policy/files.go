package policy

import (
	"maps"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// Files is a snapshot of the files that a config was read from. The zero value has no files.
type Files struct{ digests map[string]yamlfile.Digest }

// Now takes a new snapshot of the same paths. It compares contents, so it also detects a rename or a changed symbolic
// link.
func (f Files) Now() Files {
	now := Files{map[string]yamlfile.Digest{}}
	for path := range f.digests {
		now.digests[path] = yamlfile.DigestOf(path)
	}
	return now
}

// Equal reports whether both have the same paths, with the same contents.
func (f Files) Equal(other Files) bool { return maps.Equal(f.digests, other.digests) }
