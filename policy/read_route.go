package policy

import (
	"errors"
	"os"
	"syscall"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// route also returns where each key stands.
func (l *loader) route(n node) (*Route, map[string]node) {
	r := &Route{}
	own := n.Hinted(Keys(),
		"belongs in the route's policy, as in policy: {extends: default, to_client: {KEY: ...}}").
		Collect(routeKeyNames()...)
	given := l.readRouteKeys(r, own)
	if _, named := given["policy"]; !named {
		// The default preset is read only once for all routes.
		r.Policy = l.policy(l.Scalar(&yamlfile.Source{}, DefaultPreset), Override{})
	}
	r.fillDefaults()
	for _, key := range []string{"listen", "upstream"} {
		if value, ok := given[key]; (!ok || value.IsEmpty()) && (n.IsMapping() || n.IsEmpty()) {
			n.Fail("this route needs " + key)
		}
	}
	for _, c := range r.conflicts() {
		if at, ok := given[c.key]; ok && c.fatal {
			at.Fail(c.message)
		} else if _, isOwn := own[c.key]; isOwn || ok && c.key == "allow" {
			at.Warn(c.message)
		}
	}
	return r, given
}

func readAllow(l *loader, r *Route, n node) {
	// If there is a default, [] means "cancel the default". Otherwise it could be mistaken for "nobody", and is
	// refused.
	if !l.defaults.given["allow"].IsGiven() {
		notEmptyList(n)
	}
	r.Allow = yamlfile.ParseEach(n, ParseNetwork)
}

func readProxyProtocol(_ *loader, r *Route, n node) {
	n.Read(fields{
		"send":        func(n node) { r.SendProxy = n.Choice("off", "v1", "v2") },
		"accept_from": func(n node) { r.AcceptProxyFrom = yamlfile.ParseEach(n, ParseNetwork) },
	})
}

// readFolder accepts a folder that exists, or that can still be created.
func readFolder(n node) string {
	dir, ok := n.Text()
	if !ok {
		return ""
	}
	dir = n.Resolve(dir)
	if info, err := os.Stat(dir); err == nil && !info.IsDir() || errors.Is(err, syscall.ENOTDIR) {
		n.Fail(dir + " cannot be a folder, since a file is in its way")
	}
	return dir
}

// checkFolderOf is for a file that is still to be made.
func checkFolderOf(n node, path string) {
	if _, err := os.Stat(path); errors.Is(err, syscall.ENOTDIR) {
		n.Fail(path + " cannot be made, since a file stands where its folder should be")
	}
}

// notEmptyList refuses [] where it would match everyone but reads as no one.
func notEmptyList(n node) node {
	if n.IsList() && n.Len() == 0 {
		n.Fail("the list is empty: fill it, or remove the key to match every client")
	}
	return n
}
