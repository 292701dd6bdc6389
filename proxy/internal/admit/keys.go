package admit

import (
	"bytes"

	"github.com/sirupsen/logrus"
	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
)

// findEntries returns the entry for a key in each route's authorized_keys file, as that is now. It reads each file
// once.
// It returns nil for a nil key, which means that the client did not use SSH.
func (a *Admitter) findEntries(choices []choice, key ssh.PublicKey) map[*policy.SSH]*policy.AuthorizedKey {
	if key == nil {
		return nil
	}
	entries := map[*policy.SSH]*policy.AuthorizedKey{}
	for _, c := range choices {
		if _, known := entries[c.route.SSH]; !known && c.route.SSH != nil {
			entries[c.route.SSH] = a.findKey(c.route, key)
		}
	}
	return entries
}

func (a *Admitter) findKey(route *policy.Route, key ssh.PublicKey) *policy.AuthorizedKey {
	keys, skipped := route.SSH.CurrentKeys()
	for _, problem := range skipped {
		a.options.Log.Log(logrus.WarnLevel, "authorized_keys is not used whole",
			logrus.Fields{"route": route.Name, logrus.ErrorKey: problem})
	}
	wire := key.Marshal()
	for _, authorized := range keys {
		if bytes.Equal(authorized.Key.Marshal(), wire) {
			return &authorized
		}
	}
	return nil
}
