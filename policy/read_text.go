package policy

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

// maxShortText bounds what a character is mapped to, a pager's key and a pause's prompt, in bytes.
const maxShortText = 64

func (d *draft) readCharsets(n node) {
	var sets [2]Charset // by End
	if !n.IsOff() {
		n.Read(fields{
			"client": yamlfile.Optional(func(n node) { sets[Client] = readCharset(n) }),
			"host":   yamlfile.Optional(func(n node) { sets[Host] = readCharset(n) }),
		})
	}
	for direction := range Direction(2) {
		out := &d.Outputs[direction]
		out.Decode, out.Encode = sets[direction.Sender()], sets[direction.Receiver()]
		d.given[direction]["charset"] = n
	}
}

func readCharset(n node) Charset {
	name, given := n.Text()
	usual, ok := charset.Usual(name)
	if given && !ok && charset.IsEBCDIC(name) {
		n.Fail(n.Shown() + " is EBCDIC, and EBCDIC is not supported; have the host or its emulator send ASCII")
	} else if given && !ok {
		n.Fail(fmt.Sprintf("%s is not a supported character set (one that extends ASCII and has no shift state); %s",
			n.Shown(), spelling.Advice(name, charset.Names())))
	}
	if usual == charset.UTF8 {
		return ""
	}
	return Charset(usual)
}

func readEncoding(n node) (eightBit bool) {
	if usual, isSet := charset.Usual(n.Word()); isSet && usual != charset.UTF8 && !n.IsEmpty() {
		n.Fail(fmt.Sprintf("only says how columns are counted, as utf-8 or 8bit; to convert, write charset: {host: "+
			"%s} at the top of the policy", usual))
		return false
	}
	return n.Choice("utf-8", "8bit") == 1
}

func readDiscardOn(n node) (keys string) {
	if n.IsOff() {
		return ""
	}
	for _, item := range n.Items() {
		key := shortText(item, item.Raw())
		if len(key) != 1 {
			item.Fail(item.Shown() + " is not one key of one byte; give a name such as DEL, or ^C")
		}
		keys += key
	}
	return keys
}

func readMap(n node) *CharMap {
	if n.IsEmpty() || n.IsOff() {
		return nil
	}
	if !n.IsMapping() {
		n.Fail("expected characters and what they become, as in {DEL: BS}, not " + n.Shown())
	}
	to := map[rune]string{}
	for key, value := range n.Pairs() {
		from := shortText(key, key.Raw())
		r, _ := utf8.DecodeRuneInString(from)
		switch _, repeated := to[r]; {
		case utf8.RuneCountInString(from) != 1:
			key.Fail(key.Shown() + " is not one character; give the character itself, a name such as DEL, or ^X")
		case repeated:
			key.Fail(key.Shown() + " is already mapped")
		case value.IsEmpty():
			to[r] = ""
		default:
			to[r] = shortText(value, value.Raw())
		}
	}
	if len(to) == 0 {
		return nil
	}
	return &CharMap{To: to}
}

// shortText reads text literally, blanks included, unless it is the name of a control character.
func shortText(n node, text string) string {
	if n.IsMapping() || n.IsList() {
		n.Fail("expected text, not " + n.Shown() + "; put it in quotes")
	}
	if len(text) > maxShortText {
		n.Fail(fmt.Sprintf("the text is longer than the limit of %d bytes", maxShortText))
	}
	if control, ok := ascii.Parse(text); ok {
		return string(control)
	}
	return text
}

func readPausePrompt(n node) string {
	prompt := shortText(n, n.Raw())
	if strings.ContainsFunc(prompt, unicode.IsControl) {
		n.Fail("a prompt cannot hold a control character, since it could not be erased")
	}
	return prompt
}

func answers(n node) bool {
	return !slices.Contains([]string{"keep", "false", "no"}, n.Word()) && n.Choice("off", "answer") == 1
}

func readPager(n node) *Pager {
	pager := &Pager{}
	if !n.IsMapping() {
		if !answers(n) {
			return nil
		}
		return pager
	}
	n.Read(fields{
		"prompts": func(n node) {
			if n.IsList() && n.Len() == 0 {
				n.Fail("the list is empty: fill it, or remove the key for the usual prompts")
			}
			pager.Prompts = pager.readPrompts(n)
		},
		"also": func(n node) { pager.Also = pager.readPrompts(n) },
		"send": yamlfile.Optional(func(n node) { pager.Send = readKey(n) }),
	})
	return pager
}

func readKey(n node) string {
	key := shortText(n, n.Raw())
	if key == "" {
		n.Fail("the key to send is empty")
	}
	return key
}

func (p *Pager) readPrompts(n node) (prompts []*regexp.Regexp) {
	for _, item := range n.Items() {
		if !item.IsMapping() {
			prompts = append(prompts, readPrompt(item))
			continue
		}
		given := item.Collect("match", "send")
		if !given["match"].IsGiven() {
			item.Fail("this prompt needs match, a regular expression")
			continue
		}
		prompts = append(prompts, readPrompt(given["match"]))
		if given["send"].IsGiven() {
			if p.Sends == nil {
				p.Sends = map[*regexp.Regexp]string{}
			}
			p.Sends[prompts[len(prompts)-1]] = readKey(given["send"])
		}
	}
	return prompts
}

func readPrompt(n node) *regexp.Regexp {
	prompt, err := regexp.Compile(n.Raw())
	switch {
	case n.Raw() == "" || n.IsEmpty():
		n.Fail("expected a regular expression in quotes, such as '--More--'")
	case err != nil:
		n.Fail(err.Error())
	default:
		prompt.Longest()
	}
	return prompt
}
