// Package logfile appends to a file that only its owner can read, and recreates the file when it has been moved or
// deleted.
package logfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// A File writes to whichever file its path names at the time of the write. It is safe for concurrent use.
type File struct {
	path string

	mu     sync.Mutex
	file   *os.File // nil until it is needed, and after a failure to open it
	opened fs.FileInfo
}

// New returns a file that is opened when it is first needed.
func New(path string) *File { return &File{path: path} }

// Check opens the file, or reopens it if the path now names another file or none. It reports whether it did. Before
// reopening, it appends lastWords to the old file.
func (f *File) Check(lastWords string) (isNew bool, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.check(lastWords)
}

func (f *File) check(lastWords string) (isNew bool, err error) {
	info, err := os.Stat(f.path)
	if f.file != nil && err == nil && os.SameFile(info, f.opened) {
		return false, nil
	}
	access := os.O_WRONLY
	if err == nil && info.Mode().Type() == fs.ModeNamedPipe {
		access = os.O_RDWR // so that it need not have a reader yet
	}
	if f.file != nil {
		_, _ = f.file.WriteString(lastWords) // nobody may want that file any more
		f.close()
	}
	if err := os.MkdirAll(filepath.Dir(f.path), 0o700); err != nil {
		return false, err
	}
	file, err := os.OpenFile(f.path, access|os.O_CREATE|os.O_APPEND|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return false, err
	}
	f.opened, err = file.Stat()
	if err == nil && f.opened.Mode().IsRegular() {
		err = file.Chmod(0o600)
	}
	if err != nil {
		return false, errors.Join(err, file.Close())
	}
	f.file = file
	return true, nil
}

// EndsMidLine reports whether the file that Check last opened ends in a byte other than LF.
func (f *File) EndsMidLine() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.opened.Mode().IsRegular() || f.opened.Size() == 0 {
		return false
	}
	file, err := os.Open(f.path)
	if err != nil {
		return false
	}
	defer file.Close()
	var last [1]byte
	n, _ := file.ReadAt(last[:], f.opened.Size()-1) // a file that has shrunk gives nothing
	return n == 1 && last[0] != '\n'
}

// Write checks first.
func (f *File) Write(data []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err := f.check(""); err != nil {
		return 0, err
	}
	return f.file.Write(data)
}

// Append writes to the file that Check last opened. That call must have succeeded.
func (f *File) Append(data []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, err := f.file.Write(data)
	return err
}

// Close closes the file until it is next needed.
func (f *File) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.close()
}

func (f *File) close() {
	if f.file != nil {
		_ = f.file.Close() // every write has been checked
		f.file = nil
	}
}
