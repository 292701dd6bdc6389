package visible

import "bytes"

const noticeStart = "naoproxy: "

// Notice returns a line of the proxy's own, for a client whose cursor is at the start of a line.
func Notice(text string) string { return noticeStart + text + "\r\n" }

// NoticeOnNewLine is [Notice] for a cursor that may be anywhere.
func NoticeOnNewLine(text string) string { return "\r\n" + Notice(text) }

// BracketedNotice is [NoticeOnNewLine] in the brackets that Telnet servers put around their answer to AYT.
func BracketedNotice(text string) string { return "\r\n[" + noticeStart + text + "]\r\n" }

// StartsNotice reports whether a line starts as one of these does. If not, possible says that more of it still could.
func StartsNotice(line []byte) (certain, possible bool) {
	line = bytes.TrimPrefix(line, []byte("["))
	certain = bytes.HasPrefix(line, []byte(noticeStart))
	return certain, !certain && bytes.HasPrefix([]byte(noticeStart), line)
}
