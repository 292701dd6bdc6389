package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// maxNodes is more than a file within the size limit can hold without aliases.
const maxNodes = 1 << 20

// Parse returns the root of a file's YAML. After a problem it returns an empty node and false.
func (r *Reader) Parse(from *Source, data []byte) (Node, bool) {
	root, problems := parseYAML(data)
	if line, column := firstLegacyByte(data); line > 0 {
		r.Warnings = append(r.Warnings, Problem{File: from.Name, Line: line, Column: column,
			Message: "this is not UTF-8, so it was read as Windows-1252, which garbles Cyrillic, CJK and other text; " +
				"save the file as UTF-8"})
	}
	for _, problem := range problems {
		problem.File = from.Name
		r.Problems = append(r.Problems, problem)
	}
	if len(problems) > 0 || root == nil {
		root = &yaml.Node{Kind: yaml.MappingNode, Line: 1, Column: 1}
	}
	return Node{reader: r, source: from, yaml: root}, len(problems) == 0
}

func parseYAML(data []byte) (root *yaml.Node, problems []Problem) {
	if len(data) > maxFileSize {
		return nil, []Problem{{Line: 1, Column: 1, Message: "the file is larger than the limit of 1 MiB"}}
	}
	// The parser rejects a %YAML 1.2 directive, although it reads such files correctly without it.
	text := versionDirective.ReplaceAllString(CleanText(data), "%YAML 1.1")
	lines := strings.Split(text, "\n")
	// YAML treats no-break spaces as part of a key, and would report an unknown key that looks correct.
	if problems := badIndents(lines, '\u00a0', "no-break spaces"); len(problems) > 0 {
		return nil, problems
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, explainSyntax(err, lines)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case root != nil:
			return nil, []Problem{
				problemAt(document.Content[0], "a second YAML document starts here; a file holds only one"),
			}
		default:
			root = document.Content[0]
			if expandedSize(root, map[*yaml.Node]int{}) > maxNodes {
				return nil, []Problem{problemAt(root, "aliases make this file too large, or refer to themselves")}
			}
		}
	}
}

func problemAt(n *yaml.Node, message string) Problem {
	return Problem{Line: n.Line, Column: n.Column, Message: message}
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// expandedSize counts the nodes under n as if aliases were copies, without making the copies.
func expandedSize(n *yaml.Node, anchors map[*yaml.Node]int) int {
	if n.Kind == yaml.AliasNode {
		return anchors[n.Alias]
	}
	if n.Anchor != "" {
		anchors[n] = maxNodes + 1 // what an alias inside its own anchor counts for
	}
	size := 1 + len(n.Value)/16
	for _, child := range n.Content {
		size = min(size+expandedSize(child, anchors), maxNodes+1)
	}
	if n.Anchor != "" {
		anchors[n] = size
	}
	return size
}

var versionDirective = regexp.MustCompile(`(?m)^%YAML +1\.2\b`)

var syntaxError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

// Each pattern's first group matches the part of the line before the mistake.
var usualCauses = []struct {
	pattern *regexp.Regexp
	message string
}{
	{regexp.MustCompile(`^(.*?)[^\t\P{Cc}]`), "a control character stands here; is this a text file?"},
	{
		regexp.MustCompile(`^([^#"']*)\[[[:xdigit:]]*:[[:xdigit:]:.]*\]:\d`),
		`an IPv6 address needs quotes, as in "[::1]:2323"`,
	},
	{
		regexp.MustCompile(`^((?:[^#"']|"[^"]*")*[[{](?:(?:[^#"']|"[^"]*")*[, ])?):[[:xdigit:]:]`),
		`an address that starts with a colon needs quotes here, as in "::1" or ":2323"`,
	},
	{regexp.MustCompile(`^([^#"']*?:)\x{a0}`), "a no-break space stands here; YAML needs a plain space"},
	{regexp.MustCompile(`^([^#"']*[{[][^#"'?]*)\?`), `a ? between braces or brackets needs quotes, as in "^?"`},
	{
		regexp.MustCompile(`^([ -]*(?:description|name|prompt): +)[^#"'{[|>&\s][^#]*:( |$)`),
		`a value that holds a colon and a blank needs quotes, as in "VAX: big"`,
	},
	{regexp.MustCompile("^( *)```"), "this is a Markdown code fence; remove its lines"},
}

// explainSyntax looks for the usual causes first, since the parser names neither them nor a column.
func explainSyntax(err error, lines []string) []Problem {
	if problems := badIndents(lines, '\t', "tabs"); len(problems) > 0 {
		return problems
	}
	for _, cause := range usualCauses {
		for i, line := range lines {
			if match := cause.pattern.FindStringSubmatch(line); match != nil {
				return []Problem{{Line: i + 1, Column: utf8.RuneCountInString(match[1]) + 1, Message: cause.message}}
			}
		}
	}
	parts := syntaxError.FindStringSubmatch(err.Error())
	number, _ := strconv.Atoi(parts[1])
	number = min(max(number, 1), len(lines))
	line := lines[number-1]
	column := len(line) - len(strings.TrimLeft(line, " ")) + 1
	return []Problem{{Line: number, Column: column, Message: "not valid YAML, here or just below: " + parts[2]}}
}

func badIndents(lines []string, blank rune, name string) (problems []Problem) {
	for i, line := range lines {
		if rest := strings.TrimLeft(line, " "); strings.HasPrefix(rest, string(blank)) {
			message := fmt.Sprintf("this line is indented with %s; YAML needs plain spaces", name)
			problems = append(problems, Problem{Line: i + 1, Column: len(line) - len(rest) + 1, Message: message})
		}
	}
	return problems
}
