package format_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

func ExampleFormatter() {
	teletype, err := policy.Load("teletype-33")
	if err != nil {
		log.Fatal(err)
	}
	formatter := format.New(&teletype.Outputs[policy.ToClient])

	src, dst := []byte("JOB\tDONE\n"), make([]byte, 8)
	for len(src) > 0 || formatter.Pending() {
		wrote, used := formatter.Format(dst, src)
		src = src[used:]
		fmt.Printf("%q\n", dst[:wrote])
	}
	// Output:
	// "JOB     "
	// "DONE\r\n\x00\x00"
}

func ExampleWriter() {
	preset, err := policy.Load("default")
	if err != nil {
		log.Fatal(err)
	}
	var screen strings.Builder
	w := format.NewWriter(&screen, &preset.Outputs[policy.ToClient])
	fmt.Fprint(w, "JOB\tDONE\n")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q\n", screen.String())
	// Output: "JOB     DONE\r\n"
}

func ExampleWriter_Flush() {
	p, err := policy.Load("plain-text")
	if err != nil {
		log.Fatal(err)
	}
	var screen strings.Builder
	w := format.NewWriter(&screen, &p.Outputs[policy.ToClient])
	fmt.Fprint(w, "\x1b[1mlogin:\x1b[m ")
	if err := w.Flush(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q", screen.String())
	// Output: "login: "
}
