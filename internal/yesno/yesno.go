// Package yesno reads a yes or a no, however a file, a flag or a variable says it.
package yesno

import "strings"

// Parse accepts true, yes, on, t or 1, and false, no, off, f or 0, in any letter case.
func Parse(text string) (yes, ok bool) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "t", "1":
		return true, true
	case "false", "no", "off", "f", "0":
		return false, true
	}
	return false, false
}
