package logqueue

import (
	"regexp"
	"runtime/debug"

	"github.com/sirupsen/logrus"
)

// PanicMessage is the message of the line that [PanicFields] is for.
const PanicMessage = "internal error; please report it"

var stackArguments = regexp.MustCompile(`(?m)\([^()]*\)$`)

// PanicFields describes a recovered panic. The stack has no arguments, since they can be session data.
func PanicFields(cause string) logrus.Fields {
	return logrus.Fields{"panic": cause, "stack": stackArguments.ReplaceAllString(string(debug.Stack()), "()")}
}
