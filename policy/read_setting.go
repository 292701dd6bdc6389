package policy

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// wordKinds are the values that a policy gives as one word.
var wordKinds = []codec.ValueKind{
	codec.Keep, codec.Space, codec.Newline, codec.Discard, codec.Simulate, codec.Wait, codec.Unlimited,
}

var offerWords = []string{"none", "client", "host", "both"}

// readSetting reads the short or the long form of an option's key.
func readSetting(n node, option codec.Option, out *Output) {
	setting := &out.Options[option.NAOIndex()]
	*setting = Setting{Mode: Fallback, Value: codec.Value{Kind: codec.Keep}}
	if option == codec.NAOP {
		out.Pause = false
		out.PausePrompt = ""
	}
	if !n.IsMapping() {
		readValue(n, option, setting)
		return
	}
	readers := valueFields(option, setting)
	valueKeys := readers.Keys()
	readers["mode"] = yamlfile.Optional(func(n node) { setting.Mode = Mode(n.Choice(modeWords...)) })
	readers["offer"] = func(n node) {
		ends := n.Choice(offerWords...)
		setting.Offer = [2]bool{Client: ends&1 != 0, Host: ends&2 != 0}
	}
	if option == codec.NAOP {
		readers["pause"] = func(n node) { out.Pause = n.Boolean() }
		readers["prompt"] = yamlfile.Optional(func(n node) { out.PausePrompt = readPausePrompt(n) })
	}
	given := n.Read(readers)
	valueKeys = slices.DeleteFunc(valueKeys, func(key string) bool { return !given[key].IsGiven() })
	if len(valueKeys) > 1 {
		n.Fail("give only one of " + strings.Join(valueKeys, " and "))
	}
}

// valueFields returns the keys that can carry the value in an option's long form.
func valueFields(option codec.Option, setting *Setting) fields {
	value := func(n node) { readValue(n, option, setting) }
	counted := func(kind codec.ValueKind) func(node) {
		return yamlfile.Optional(func(n node) {
			setting.Value = codec.Value{Kind: kind, N: uint16(n.Count(codec.MaxCount))}
		})
	}
	switch {
	case option == codec.NAOL:
		return fields{"action": value, "columns": value}
	case option == codec.NAOP:
		return fields{"action": value, "lines": value}
	case option.Allows(codec.Stops):
		return fields{"action": value, "stops": value, "every": counted(codec.Every)}
	}
	return fields{"action": value, "pad": counted(codec.Pad)}
}

func readValue(n node, option codec.Option, setting *Setting) {
	word := n.Word()
	_, notNumber := strconv.Atoi(word)
	named := slices.IndexFunc(wordKinds, func(k codec.ValueKind) bool { return k.String() == word && option.Allows(k) })
	switch {
	case n.IsEmpty():
	case named >= 0:
		setting.Value = codec.Value{Kind: wordKinds[named]}
	case option.Allows(codec.Size) && word == "auto":
		setting.Auto = true
	case option.Allows(codec.Size) && notNumber == nil:
		setting.Value = codec.Value{Kind: codec.Size, N: uint16(n.Count(math.MaxUint16))}
	case option.Allows(codec.Stops) && n.IsList() && len(n.Items()) > 0:
		var stops []byte
		for _, item := range n.Items() {
			stops = append(stops, byte(item.Count(codec.MaxCount)))
		}
		setting.Value = codec.StopsAt(stops...)
	default:
		n.Fail(fmt.Sprintf("%s is not a value of %s; %s", n.Shown(), option,
			spelling.Advice(word, allowedValues(option))))
	}
}

func allowedValues(option codec.Option) (values []string) {
	for _, kind := range wordKinds {
		if option.Allows(kind) {
			values = append(values, kind.String())
		}
	}
	switch {
	case option.Allows(codec.Size):
		return append(values, "auto", "a number from 1 to 65535")
	case option.Allows(codec.Stops):
		return append(values, "a list of one or more stops from 1 to 250", "{every: 1-250}")
	}
	return append(values, "{pad: 1-250}")
}
