//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// filters compares naoproxy format with the program that does the nearest thing. Both write to the null device.
func (b *bench) filters() {
	fmt.Fprint(b.table, "\nformat\tpeer\tpeer's GB/s read\tGB/s read\tto the peer\tCPU s/GB\n")
	for _, f := range []struct {
		policy, data string
		text         []byte
		peer         string
	}{
		{"default", "dense text", b.corpora[dense].wire, "expand"},
		{"default", "highlighted source", highlight(b.corpora[dense].wire), "expand"},
		{"default", "coloured UTF-8", b.corpora[coloured].wire, "expand"},
		{"plain-text", "coloured UTF-8", b.corpora[coloured].wire, "expand"},
		{"teletype-33", "dense text", b.corpora[dense].wire, "fold -w72"},
		{"default --set line_width=40 --set fold=words", "prose", b.corpora[prose].wire, "fold -s -w40"},
		{"default --set line_width=72 --set fold=words", "dense text", b.corpora[dense].wire, "fold -s -w72"},
		{"default --set line_width=40 --set fold=words", "coloured UTF-8", b.corpora[coloured].wire, "fold -s -w40"},
		{"default --set line_width=40 --set fold=words --set refill=72", "prose", b.corpora[prose].wire, "words"},
		{"bbs", "CP437 art", ansiArt(), "iconv -f cp437 -t utf-8"},
		{"default", "random bytes", b.corpora[randomText].wire, "expand"},
	} {
		path, text := filepath.Join(b.dir, "input"), bytes.Repeat(f.text, 16)
		check(os.WriteFile(path, text, 0o600))
		commands := [][]string{
			append(strings.Fields(f.peer), path),
			append([]string{b.binary, "format", path, "--policy"}, strings.Fields(f.policy)...),
		}
		if f.peer == "words" { // the same policy without its last key
			commands[0] = commands[1][:len(commands[1])-2]
		}
		results := interleave(commands, func(args []string) result {
			command, start, size := exec.Command(args[0], args[1:]...), time.Now(), float64(len(text))/gigabyte
			check(command.Run())
			return result{
				size / time.Since(start).Seconds(),
				(command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds() / size,
			}
		})
		peer, own := results[0], results[1]
		fmt.Fprintf(b.table, "  %s on %s\t%s\t%.2f\t%.2f\t%s\t%.2f\n", f.policy, f.data, f.peer, peer[0].median(),
			own[0].median(), own[0].to(peer[0]), own[1].median())
	}
	starts := interleave([][]string{{"expand", os.DevNull}, {b.binary, "format", os.DevNull}},
		func(args []string) result {
			start := time.Now()
			check(exec.Command(args[0], args[1:]...).Run())
			return result{time.Since(start).Seconds() * 1000}
		})
	fmt.Fprintf(b.table, "\nms to start\texpand %.1f\tformat %.1f\n", starts[0][0].median(), starts[1][0].median())
}
