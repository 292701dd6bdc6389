package probe

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/format"
)

// wrappedAt returns the width at which a sample's prose was wrapped, or zero if refill would find none to join.
func wrappedAt(sample []byte) (width int) {
	const narrowest, widest = 40, 132
	var widths []int
	for line := range bytes.Lines(colour.ReplaceAll(sample, nil)) {
		if size := utf8.RuneCount(bytes.Trim(line, "\r\n\x00")); size >= narrowest && size <= widest {
			widths = append(widths, size)
		}
	}
	if len(widths) == 0 {
		return 0
	}
	slices.Sort(widths)
	width = widths[len(widths)*9/10] // a few lines may be longer, such as those of a table

	if refilled(sample, 0) == refilled(sample, width) {
		return 0
	}
	return width
}

// refilled returns the sample as a narrow screen would get it.
func refilled(sample []byte, refill int) string {
	p, err := policy.LoadWith("default", "line_width=30", "fold=words", fmt.Sprint("refill=", refill))
	if err != nil {
		return "" // the width is within the key's range
	}
	var text strings.Builder
	w := format.NewWriter(&text, &p.Outputs[policy.ToClient])
	_, _ = w.Write(sample) // a builder takes everything
	_ = w.Close()
	return text.String()
}
