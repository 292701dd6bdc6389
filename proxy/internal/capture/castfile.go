package capture

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"time"
)

// A castFile always contains its header and only whole lines, so it can be played even after a failed write.
type castFile struct {
	dir, pattern string
	header       []byte // set before the first write
	file         *os.File
	size         int64
}

var unsafeInName = regexp.MustCompile(`[^\w.-]+`)

func newCastFile(with RecordingOptions, started time.Time) castFile {
	route := unsafeInName.ReplaceAllString(with.Route, "_")
	// The random part prevents name collisions between replicas that share a folder.
	return castFile{
		dir: with.Dir, pattern: fmt.Sprintf("%s-%.60s-%d-*.cast", started.UTC().Format("20060102T150405Z"), route,
			with.Session),
	}
}

func (c *castFile) write(lines []byte) (err error) {
	if c.file == nil {
		c.file, err = os.CreateTemp(c.dir, c.pattern)
		if err != nil { // for its owner alone
			return err
		}
	}
	if c.size == 0 {
		if err := c.extend(c.header); err != nil {
			return err
		}
	}
	return c.extend(lines)
}

func (c *castFile) extend(lines []byte) error {
	if _, err := c.file.WriteAt(lines, c.size); err != nil {
		return errors.Join(err, c.file.Truncate(c.size))
	}
	c.size += int64(len(lines))
	return nil
}

func (c *castFile) close() {
	if c.file != nil {
		_ = c.file.Close() // every write has been checked
	}
}
