package policy

import (
	"regexp"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

var outsidePath = regexp.MustCompile(`(^|\D)/|\\`)

// MayNameOutsideFile keeps the fuzzer from opening anything outside its own folder.
func MayNameOutsideFile(data []byte) bool { return outsidePath.MatchString(yamlfile.CleanText(data)) }
