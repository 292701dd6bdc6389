package yamlfile

// A Problem is a mistake or a doubtful setting, and where it stands.
type Problem struct {
	File         string // or the name of a flag
	Line, Column int    // from 1; zero if the problem has no place in a file
	Message      string
}
