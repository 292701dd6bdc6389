package admit

import (
	"bytes"
	"slices"

	"github.com/sirupsen/logrus"
	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
)

// opening returns the routes whose authorized_keys file currently lists a key. It reads each file once. A nil key means
// that the client did not use SSH, and needs no key.
func (a *Admitter) opening(choices []choice, key ssh.PublicKey) []choice {
	if key == nil {
		return choices
	}
	entries, opened := map[*policy.SSH]*policy.AuthorizedKey{}, slices.Clone(choices)
	for i, c := range opened {
		if _, known := entries[c.route.SSH]; !known {
			entries[c.route.SSH] = a.findKey(c.route, key)
		}
		opened[i].entry = entries[c.route.SSH]
	}
	return slices.DeleteFunc(opened, func(c choice) bool { return c.entry == nil })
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
