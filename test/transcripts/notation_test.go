package transcripts

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
)

// endOfStream stands for EOF among the bytes that an end gets.
const endOfStream = "<EOF>"

var (
	token = regexp.MustCompile(`^\s*("(?:[^"\\]|\\.)*"|\[[^\]]*\]|<[^>]*>|EOF)(?:\*(\d+))?\s*`)
	word  = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\S+`)
)

// wireBytes reads the notation that README.md describes.
func wireBytes(text string) (wire []byte, err error) {
	for text != "" {
		match := token.FindStringSubmatch(text)
		if match == nil {
			return nil, fmt.Errorf("cannot read %q", text)
		}
		one, err := tokenBytes(match[1])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", match[1], err)
		}
		times, err := strconv.Atoi(match[2])
		if err != nil {
			times = 1
		}
		wire, text = append(wire, bytes.Repeat(one, times)...), text[len(match[0]):]
	}
	return wire, nil
}

func tokenBytes(text string) ([]byte, error) {
	switch inner := text[1 : len(text)-1]; text[0] {
	case '"':
		data, err := strconv.Unquote(text)
		return codec.AppendData(nil, []byte(data)), err
	case '<':
		return hex.DecodeString(strings.ReplaceAll(inner, " ", ""))
	case '[':
		return commandBytes(word.FindAllString(inner, -1))
	}
	return []byte(endOfStream), nil
}

func commandBytes(words []string) ([]byte, error) {
	var head []byte
	for command := codec.SE; command < codec.IAC; command++ {
		if command.String() == words[0] {
			head, words = []byte{byte(codec.IAC), byte(command)}, words[1:]
			break
		}
	}
	if len(words) == 0 {
		return head, nil
	}
	option, ok := codec.ParseOption(words[0])
	if !ok {
		return nil, fmt.Errorf("unknown option %s", words[0])
	}
	if head != nil {
		return append(head, byte(option)), nil
	}
	var payload []byte
	for _, w := range words[1:] {
		if text, err := strconv.Unquote(w); err == nil {
			payload = append(payload, text...)
			continue
		}
		b, err := strconv.ParseUint(strings.NewReplacer("DR", "0", "DS", "1").Replace(w), 10, 8)
		if err != nil {
			return nil, err
		}
		payload = append(payload, byte(b))
	}
	return codec.AppendSub(nil, option, payload), nil
}
