//go:build linux

package test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
)

var (
	yamlBlock = regexp.MustCompile("(?s)```yaml\n(.*?)```")
	link      = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]*))?\)`)
)

func TestDocsHaveValidExamplesAndLinks(t *testing.T) {
	t.Parallel()
	examples := 0
	check(t, filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		if entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		if filepath.Ext(path) != ".md" {
			return err
		}
		page := readFile(t, path)
		for _, block := range yamlBlock.FindAllStringSubmatch(page, -1) {
			contains(t, run(t, "", binary(), "check", writeFile(t, t.TempDir(), "example.yaml", block[1])), "valid")
			examples++
		}
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if match[2] != "" {
				contains(t, strings.ToLower(readFile(t, target)), "# "+strings.ReplaceAll(match[2], "-", " ")+"\n")
			}
		}
		return nil
	}))
	equal(t, "there are examples", examples > 0, true)
}

func TestEveryMetricIsDocumented(t *testing.T) {
	t.Parallel()
	metrics := values(serve(t, route(reservePort(t), "shared: true")).get(t, "/metrics"), "# TYPE naoproxy_")
	equal(t, "metrics", len(metrics), 27)
	for _, metric := range metrics {
		contains(t, readFile(t, "../docs/operations.md"), "`"+strings.Fields(metric)[0]+"`")
	}
}

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n\\$ ([^\n]*)\n(.*?)\n```")
	exampleTable = regexp.MustCompile("`([^`]*)` gives \\|\n.*\n((?:\\|.*\n)+)")
	codeSpan     = regexp.MustCompile("`([^`]*)`")
)

func TestThePolicyReferencesExamples(t *testing.T) {
	t.Parallel()
	page := readFile(t, "../docs/policy.md")
	shell := func(line string) string {
		return strings.TrimSuffix(run(t, "", "env", "PATH="+filepath.Dir(binary())+":"+os.Getenv("PATH"), "sh", "-c",
			line), "\n")
	}
	blocks, tables := consoleBlock.FindAllStringSubmatch(page, -1), exampleTable.FindAllStringSubmatch(page, -1)
	equal(t, "examples and tables", [2]int{len(blocks), len(tables)}, [2]int{6, 4})
	for _, block := range blocks {
		equal(t, block[1], shell(block[1]), block[2])
	}
	for _, table := range tables {
		for row := range strings.Lines(table[2]) {
			cells := strings.Split(row, "|")
			line := "printf '" + table[1] + "' | naoproxy format --policy transparent --visible" +
				codeSpan.ReplaceAllString(cells[1], "--set $1")
			equal(t, line, strings.ReplaceAll(shell(line), "\n", ""), strings.Trim(cells[3], " `"))
		}
	}
}

func TestEveryPolicyKeyIsInTheReference(t *testing.T) {
	t.Parallel()
	for _, key := range policy.Keys() {
		if !regexp.MustCompile("`" + key + "[`=:]").MatchString(readFile(t, "../docs/policy.md")) {
			t.Errorf("%s is missing", key)
		}
	}
}
