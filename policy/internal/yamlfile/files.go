package yamlfile

import (
	"crypto/sha256"
	"os"
)

// A Digest stands for a file's contents, or for why it cannot be read.
type Digest [sha256.Size]byte

func digest(data []byte, err error) Digest {
	if err != nil {
		return sha256.Sum256([]byte(err.Error()))
	}
	return sha256.Sum256(data)
}

// isStream reports whether to read a path would take something away, as from a pipe.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// DigestOf reads a file now.
func DigestOf(path string) Digest {
	if isStream(path) {
		return Digest{}
	}
	return digest(ReadFile(path))
}

// ReadFile is [ReadFile], and adds the file to Files.
func (r *Reader) ReadFile(path string) ([]byte, error) {
	data, err := ReadFile(path)
	if _, known := r.Files[path]; !known && !isStream(path) {
		r.Files[path] = digest(data, err)
	}
	return data, err
}
