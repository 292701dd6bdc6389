package format_test

import (
	"fmt"
	"log"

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
