package visible

const noticeStart = "naoproxy: "

// Notice returns a line of the proxy's own, for a client whose cursor is at the start of a line.
func Notice(text string) string { return noticeStart + text + "\r\n" }

// NoticeOnNewLine is [Notice] for a cursor that may be anywhere.
func NoticeOnNewLine(text string) string { return "\r\n" + Notice(text) }

// BracketedNotice is [NoticeOnNewLine] in the brackets that Telnet servers put around their answer to AYT.
func BracketedNotice(text string) string { return "\r\n[" + noticeStart + text + "]\r\n" }
