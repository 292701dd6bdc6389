package folding

import (
	"regexp"
	"testing"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/scan"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/tabs"
)

// takesNoRoom matches earlier lines, and colours, even one that is unfinished.
var takesNoRoom = regexp.MustCompile(`(?s)^.*[/\n]|\x1b\[?\d*m?`)

// fold plays a printer that has only ASCII line ends, and shows each fold as a slash.
func fold(f *Folder, text string, line Line) string {
	var out []byte
	line.Column, line.Last, line.Stops = 1, &Cluster{}, new(tabs.New(codec.Value{}, tabs.DefaultWidth))
	printReleased := func() {
		out = append(out, f.Released()...)
		f.Take(len(f.Released()))
		line.Column = 1
		for _, r := range takesNoRoom.ReplaceAllString(string(out), "") {
			line.Column += scan.CellsOf(r)
		}
	}
	for src := []byte(text); len(src) > 0 || f.HasWork(); printReleased() {
		result := f.Feed(src, &line)
		if src = src[result.Used:]; result.FoldFor > 0 {
			out, line.Column = append(out, '/'), 1
		}
	}
	f.Release()
	printReleased()
	return string(out)
}

func TestAFolderAlone(t *testing.T) {
	for _, c := range []struct {
		fold     policy.Fold
		typed    bool
		in, want string
	}{
		{policy.FoldWords, false, "to be or not", "to be/or not"},
		{policy.FoldWords, true, "to be or not", "to be or not"},
		{policy.FoldWords, false, "né \x1b[1mcafés\x1b[m x", "né/\x1b[1mcafés\x1b[m x"},
		{policy.FoldWords, false, "a 端末装置", "a 端末/装置"},
		{policy.FoldWords, false, "abcdefg   \r\nh", "abcdefg\r\nh"},
		{policy.Truncate, false, "abcdefghi\r\nj", "abcdefg\r\nj"},
	} {
		for _, byteByByte := range []bool{false, true} {
			f := New(&policy.Output{Fold: c.fold})
			f.ByteByByte = byteByByte
			if got := fold(&f, c.in, Line{Width: 7, AsTerminal: c.typed}); got != c.want {
				t.Errorf("%q gave %q, not %q", c.in, got, c.want)
			}
		}
	}
}

func TestWholeLinesOfColouredUTF8AreWrittenAsRuns(t *testing.T) {
	const text = "né \x1b[1mcafé\x1b[m 端末装置 ok\r\nrest"
	f, dst := New(&policy.Output{Fold: policy.FoldWords}), make([]byte, 100)
	done := f.WriteLines(dst, []byte(text), &Line{Column: 1, Width: 10}, &Layout{Newline: '/', NewlineSize: 1})
	if got := string(dst[:done.Wrote]) + "|" + text[done.Used:]; got != "né \x1b[1mcafé\x1b[m 端/末装置 ok/|rest" {
		t.Errorf("got %q", got)
	}
}

func TestAClusterEndsAtItsLimit(t *testing.T) {
	const accent = "\u0301"
	var c Cluster
	c.Add([]byte("a"))
	for range 100 {
		if c.Add([]byte(accent)); len(c) > maxCluster+len(accent) {
			t.Fatalf("it has grown to %d bytes", len(c))
		}
	}
}
