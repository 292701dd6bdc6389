package policy

import (
	"maps"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// Files are those that a config was read from, as they were at one time. The zero value is no files.
type Files struct{ digests map[string]yamlfile.Digest }

// Now reads the same paths again. It goes by contents, so it sees a renaming and a changed link too.
func (f Files) Now() Files {
	now := Files{map[string]yamlfile.Digest{}}
	for path := range f.digests {
		now.digests[path] = yamlfile.DigestOf(path)
	}
	return now
}

// Equal reports whether both have the same paths, with the same contents.
func (f Files) Equal(other Files) bool { return maps.Equal(f.digests, other.digests) }
