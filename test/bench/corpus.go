//go:build linux

package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
)

// This is large enough that a branch predictor cannot learn the data.
const corpusSize = 8 << 20

// A corpus is what the host sends, over and over.
type corpus struct {
	name   string
	wire   []byte
	binary bool // the ends agree on BINARY first
}

// These are the indexes of the corpora.
const (
	dense = iota
	prose
	coloured
	_
	randomText
)

func corpora() []*corpus {
	source := goSource()
	words := commentWords(source)
	random := make([]byte, corpusSize)
	must(rand.NewChaCha8([32]byte{}).Read(random))
	random = codec.AppendData(nil, random)
	return []*corpus{
		{name: "dense text", wire: source},
		{name: "prose", wire: paragraphs(words, func(_ int, word string) string { return word })},
		{name: "coloured UTF-8", wire: paragraphs(words, decorate)},
		{name: "random, BINARY", wire: random, binary: true},
		{name: "random, no BINARY", wire: random},
	}
}

func goSource() (source []byte) {
	root := strings.TrimSpace(string(must(exec.Command("go", "env", "GOROOT").Output())))
	for _, dir := range []string{"go", "net", "encoding"} {
		check(filepath.WalkDir(filepath.Join(root, "src", dir), func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.Contains(path, "testdata") && len(source) < corpusSize {
				source = append(source, must(os.ReadFile(path))...)
			}
			return err
		}))
	}
	return source
}

func commentWords(source []byte) (words []string) {
	for line := range strings.Lines(string(source)) {
		if comment, ok := strings.CutPrefix(line, "// "); ok {
			words = append(words, strings.Fields(comment)...)
		}
	}
	return words
}

func paragraphs(words []string, spell func(i int, word string) string) []byte {
	var text bytes.Buffer
	for i, column := 0, 0; text.Len() < corpusSize || column > 0; i++ {
		word := words[i%len(words)]
		text.WriteString(spell(i, word))
		if column += len(word) + 1; column < 70 {
			text.WriteByte(' ')
		} else {
			text.WriteString("\r\n")
			column = 0
		}
	}
	return text.Bytes()
}

// decorate colours one word in five, and makes two in five something other than ASCII.
func decorate(i int, word string) string {
	switch (i + len(word)) % 5 {
	case 0:
		return fmt.Sprintf("\x1b[1;%dm%s\x1b[0m", 31+i%7, word)
	case 1:
		return "端末装置"
	case 2:
		return word + "é"
	}
	return word
}

var keyword = regexp.MustCompile(`\b(?:func|return|if|else|for|range|switch|case|var|const|type|struct|package|` +
	`import)\b`)

// highlight colours the keywords of source code, and starts one comment in four with some CJK.
func highlight(source []byte) []byte {
	var text []byte
	for i, part := range bytes.SplitAfter(keyword.ReplaceAll(source, []byte("\x1b[1;34m$0\x1b[0m")), []byte("// ")) {
		if i%4 == 1 {
			text = append(text, "端末の設定 "...)
		}
		text = append(text, part...)
	}
	return text
}

// ansiArt is lines of CP437 shades, blocks and box drawing in short coloured runs, with some words.
func ansiArt() []byte {
	const strokes = "\xb0\xb1\xb2\xdb\xdb\xdc\xdf\xdd\xde\xc4\xcd\xb3\xba   "
	random := rand.New(rand.NewPCG(437, 437))
	var art []byte
	for len(art) < corpusSize {
		for column := 0; column < 72; {
			if random.IntN(4) == 0 {
				art = fmt.Appendf(art, "\x1b[%d;%dm", random.IntN(2), 30+random.IntN(8))
			}
			run := bytes.Repeat([]byte{strokes[random.IntN(len(strokes))]}, 1+random.IntN(5))
			if random.IntN(12) == 0 {
				run = []byte("SysOp")
			}
			art, column = append(art, run...), column+len(run)
		}
		art = append(art, "\r\n"...)
	}
	return art
}
