package termpolicy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/xo/terminfo"
)

// cursorCodes describes how a terminal moves its cursor, as far as a policy could interfere with that.
type cursorCodes struct {
	// followed says that the proxy understands all of them, and so knows where the cursor is.
	followed bool
	whole    string // every code, with any addresses filled in
	inner    string // the bytes of those that are an address, or that follow ESC
}

// This lists each capability, with the single control character that the proxy understands as doing the same, if there
// is one.
var motions = map[int]string{
	terminfo.CursorAddress: "", terminfo.ColumnAddress: "", terminfo.RowAddress: "", terminfo.CursorHome: "",
	terminfo.CursorToLl: "",
	terminfo.CursorUp:   "", terminfo.CursorDown: "\n", terminfo.CursorLeft: "\b", terminfo.CursorRight: " ",
	terminfo.ParmUpCursor: "", terminfo.ParmDownCursor: "", terminfo.ParmLeftCursor: "", terminfo.ParmRightCursor: "",
	terminfo.ScrollForward: "\n", terminfo.ScrollReverse: "", terminfo.ClearScreen: "", terminfo.ClrEol: "",
	terminfo.ClrEos: "",
}

var (
	ecma48   = regexp.MustCompile(`^(\x1b(\[[0-?]*[ -/]*[@-~]|[DEMc78])|\r)*$`)
	afterESC = regexp.MustCompile(`(?s)\x1b.`)
)

func readCursorCodes(entry *terminfo.Terminfo) cursorCodes {
	var whole, inner strings.Builder
	followed, places := true, min(max(entry.Num(terminfo.Columns), entry.Num(terminfo.Lines), 80), 256)
	for capability, plain := range motions {
		code := delayPattern.ReplaceAllString(string(entry.Strings[capability]), "")
		if strings.Contains(code, "%p") {
			var filled strings.Builder
			for place := range places {
				filled.WriteString(address(code, place))
			}
			code = filled.String()
			inner.WriteString(code)
		}
		whole.WriteString(code)
		inner.WriteString(strings.Join(afterESC.FindAllString(code, -1), ""))
		followed = followed && (code == plain || ecma48.MatchString(code))
	}
	return cursorCodes{followed, whole.String(), inner.String()}
}

var (
	quotedCharacter = regexp.MustCompile(`(?s)%'.'`)
	markedNumber    = regexp.MustCompile(`<<-?\d+>>`)
)

// address fills in the parameters of a cursor code. The terminfo library prints 0 for %c of a number, so characters are
// passed through it as numbers.
func address(code string, place int) string {
	code = quotedCharacter.ReplaceAllStringFunc(code, func(quoted string) string {
		return fmt.Sprintf("%%{%d}", quoted[2])
	})
	filled := terminfo.Printf([]byte(strings.ReplaceAll(code, "%c", "<<%d>>")), place, place)
	return markedNumber.ReplaceAllStringFunc(filled, func(marked string) string {
		n, _ := strconv.Atoi(strings.Trim(marked, "<>")) // the pattern admits only numbers
		return string([]byte{byte(n)})
	})
}

// uses reports whether a control character is a cursor code, or part of one.
func (c cursorCodes) uses(control string) bool { return strings.Contains(c.whole, control) }

// encloses reports whether a control character can occur in the middle of a cursor code, where padding after it would
// break the code.
func (c cursorCodes) encloses(control string) bool { return strings.Contains(c.inner, control) }
