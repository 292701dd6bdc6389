package policy

import "regexp"

var outsidePath = regexp.MustCompile(`(^|\D)/|\\`)

// MayNameOutsideFile keeps the fuzzer from opening anything outside its own folder.
func MayNameOutsideFile(data []byte) bool { return outsidePath.MatchString(cleanText(data)) }
