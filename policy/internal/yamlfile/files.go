package yamlfile

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// A Digest is a hash of a file's contents, or of the error from reading it.
type Digest [sha256.Size]byte

func digest(data []byte, err error) Digest {
	if err != nil {
		return sha256.Sum256([]byte(err.Error()))
	}
	return sha256.Sum256(data)
}

// isStream reports whether reading a path would consume its contents, as with a pipe.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// A named pipe with no writer would otherwise block a reload, and the shutdown behind it, for ever.
const pipeWait = 3 * time.Second

// open is [os.Open], but gives up on a named pipe that no program opens for writing.
func open(path string) (*os.File, error) {
	if info, err := os.Stat(path); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		return os.Open(path)
	}
	type result struct {
		file *os.File
		err  error
	}
	opened, abandoned := make(chan result), make(chan struct{})
	go func() {
		file, err := os.Open(path)
		select {
		case opened <- result{file, err}:
		case <-abandoned:
			_ = file.Close() // nothing was read
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-time.After(pipeWait):
	}
	close(abandoned)
	// Opening the other end releases the goroutine.
	if writer, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0); err == nil {
		_ = writer.Close() // nothing was written
	}
	return nil, fmt.Errorf("cannot read %s: it is a named pipe (FIFO), and no program writes to it", path)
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
	switch _, known := r.Files[path]; {
	case known:
	case isStream(path):
		r.Files[path] = Digest{} // so that a regular file in its place counts as a change
	default:
		r.Files[path] = digest(data, err)
	}
	return data, err
}
