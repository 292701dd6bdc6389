package cmd

import "testing"

func TestTheVersionNamesTheTagOrTheCommit(t *testing.T) {
	for module, want := range map[string]string{
		"v1.2.3":                                   "1.2.3",
		"v1.2.4-0.20261221104500-0123456789ab":     "1.2.4-0.20261221104500-0123456789ab",
		"v0.0.0-20261221104500-0123456789ab":       "0.1.0-dev.20261221104500.0123456789ab",
		"v0.0.0-20261221104500-0123456789ab+dirty": "0.1.0-dev.20261221104500.0123456789ab+dirty",
		"(devel)": "0.1.0-dev",
	} {
		if got := versionOfModule(module); got != want {
			t.Errorf("%s: got %s, want %s", module, got, want)
		}
	}
}
