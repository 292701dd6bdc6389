package yamlfile

// A Problem is a mistake or a doubtful setting, with its position in a file.
type Problem struct {
	File         string // or the name of a flag
	Line, Column int    // from 1; zero if the problem has no place in a file
	Message      string
	Kind         Kind
}

// A Kind tells apart the problems that a caller treats differently.
type Kind uint8

// The kinds.
const (
	Mistake    Kind = iota
	Incomplete      // a section lacks a key, which something else may yet give it
)
