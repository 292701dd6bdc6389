package serial

import (
	"os"
	"path/filepath"
)

// A link tells one symbolic link from a later one at the same path. The zero value is no link.
type link struct {
	target string
	made   int64
}

// lastLink returns the link that names the device itself, since those before it need not change with the device.
func lastLink(path string) (last link) {
	const mostLinks = 40 // as in the kernel
	for range mostLinks {
		info, statErr := os.Lstat(path)
		target, readErr := os.Readlink(path)
		if statErr != nil || readErr != nil {
			break
		}
		last = link{target, info.ModTime().UnixNano()}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path) // not cleaned, since ".." may follow a link
			target = dir + target
		}
		path = target
	}
	return last
}
