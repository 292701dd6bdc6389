package policy

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// The usual size of a shared console's history, and the largest, in bytes.
const (
	DefaultHistory = 64 << 10
	MaxHistory     = 16 << 20
)

// Shared makes a route's host one console, which stays connected and serves all clients at once. On a route that joins
// another route's console, it can only reduce the history that its own clients get.
type Shared struct {
	History int64  // the bytes of recent output that a new client gets; zero: none
	Log     string // the path of the console's log, or of its folder if it ends in /; empty: none

	Exclusive bool // keyboard: exclusive; false: anyone may type
}

// OwnsConsole reports whether the route keeps a shared console's host connected.
func (r *Route) OwnsConsole() bool { return r.Shared != nil && r.Upstream.Network != SharedRoute }

// Console returns the name of the route whose shared console this one's clients get, or "".
func (r *Route) Console() string {
	switch {
	case r.Upstream.Network == SharedRoute:
		return r.Upstream.Target
	case r.Shared != nil:
		return r.Name
	}
	return ""
}

// readShared takes true, false or a mapping.
func readShared(n node, r *Route) *Shared {
	shared := &Shared{History: DefaultHistory}
	if r.joinsAnother() {
		shared.History = MaxHistory // all that the other route keeps
	}
	if !n.IsMapping() {
		if n.IsEmpty() || !n.Boolean() {
			return nil
		}
		return shared
	}
	n.Read(fields{
		"history": yamlfile.Optional(func(n node) {
			shared.History = 0
			if !n.IsOff() {
				shared.History = n.Size(1)
			}
			if shared.History > MaxHistory {
				n.Fail("the limit is 16 MiB, not " + n.Shown())
			}
		}),
		"keyboard": func(n node) { shared.Exclusive = n.Choice("anyone", "exclusive") == 1 },
		"log":      yamlfile.UnlessOff(func(n node) { shared.Log = readLogPath(n) }),
	})
	return shared
}

func readEscape(n node) byte {
	text, ok := n.Text()
	if !ok {
		return 0
	}
	if key := shortText(n, text); len(key) == 1 && isEscape(key[0]) {
		return key[0]
	}
	n.Fail(n.Shown() + " " + notAnEscape)
	return 0
}

const notAnEscape = `must be one control character, such as "^T", other than NUL, ESC, CR or LF`

func isEscape(key byte) bool {
	return key < ' ' && key != ascii.NUL && key != ascii.ESC && key != ascii.CR && key != ascii.LF
}

// warnOfKeptKeyboards warns of exclusive consoles on which nobody could release or take the keyboard, for lack of an
// escape key.
func warnOfKeptKeyboards(routes []*Route, places map[*Route]map[string]node) {
	hasEscape := map[string]bool{}
	for _, r := range routes {
		hasEscape[r.Console()] = hasEscape[r.Console()] || r.Escape != 0 && !r.Watch
	}
	for _, r := range routes {
		if r.OwnsConsole() && r.Shared.Exclusive && !hasEscape[r.Name] {
			places[r]["shared"].Warn(fmt.Sprintf(`no route to %s has an escape, `+
				`so only leaving gives up its keyboard; add escape: "^T"`, r.Name))
		}
	}
}

func namesFolder(path string) bool { return path != "" && os.IsPathSeparator(path[len(path)-1]) }

func readLogPath(n node) string {
	path, ok := n.Text()
	if !ok {
		return ""
	}
	if namesFolder(path) {
		return readFolder(n) + "/"
	}
	path = n.Resolve(path)
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		n.Fail(path + " is a folder; name a file in it, or end it with / for a file for each route")
	}
	checkFolderOf(n, path)
	return path
}

// nameLogInFolder escapes the route's name as in a URL, so that it stays in the folder, and no two names give one file.
func nameLogInFolder(r *Route) {
	if r.Shared == nil || !namesFolder(r.Shared.Log) {
		return
	}
	name := url.QueryEscape(r.Name)
	if rest, isHidden := strings.CutPrefix(name, "."); isHidden {
		name = "%2E" + rest
	}
	shared := *r.Shared
	shared.Log = filepath.Join(shared.Log, name+".log")
	r.Shared = &shared
}
