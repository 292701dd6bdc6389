//go:build linux

package main

import (
	"bytes"
	"fmt"
	"io"
	"time"
)

const (
	pagedLines, pageLength = 10_000, 23
	pagerPrompt, endPrompt = " --More-- ", "r1# "
)

// page plays a router that pages its output, and erases each prompt as IOS does.
func page(conn io.ReadWriter) {
	var text []byte
	for line := range pagedLines {
		text = fmt.Appendf(text, " ip route 192.0.2.%d 255.255.255.255 198.51.100.1 tag %d\r\n", line%256, line)
		if line%pageLength == pageLength-1 {
			_, _ = conn.Write(append(text, pagerPrompt...)) // the read reports a failure
			if _, err := conn.Read(text[:1]); err != nil {
				return
			}
			text = append(text[:0], "\b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b"...)
		}
	}
	_, _ = conn.Write(append(text, endPrompt...))
}

// paging times a script that answers every prompt that it sees. Under automation it sees none.
func (b *bench) paging() {
	results := interleave([]*relay{b.naoproxy("transparent"), b.naoproxy("automation")}, func(r *relay) result {
		file, buffer, lines, start := blocking(r.connect(askPages)), make([]byte, clientReadSize), 0, time.Now()
		defer file.Close()
		for got := buffer[:0]; !bytes.HasSuffix(got, []byte(endPrompt)); lines += bytes.Count(got, []byte("\n")) {
			if got = buffer[:must(file.Read(buffer))]; bytes.HasSuffix(got, []byte(pagerPrompt)) {
				must(file.WriteString(" "))
			}
		}
		if lines != pagedLines {
			panic(fmt.Sprint(r.name, " delivered ", lines, " lines"))
		}
		return result{time.Since(start).Seconds()}
	})
	fmt.Fprintf(b.table, "\n10,000 paged lines\tseconds\tto the script\n  a script answers, "+
		"through transparent\t%.3f\n  automation answers\t%.3f\t%s\n",
		results[0][0].median(), results[1][0].median(), results[1][0].to(results[0][0]))
}
