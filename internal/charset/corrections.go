package charset

import "strings"

// Graphics is CP437 with the pictures that a PC shows for control codes.
const Graphics = "cp437-graphics"

// These are the controls that neither a terminal nor XMODEM acts on.
var pictures = map[byte]rune{
	0x03: '♥', 0x05: '♣', 0x10: '►', 0x11: '◄', 0x12: '↕', 0x13: '‼', 0x14: '¶', 0x16: '▬', 0x17: '↨', 0x19: '↓',
	0x1c: '∟', 0x1d: '↔', 0x1e: '▲', 0x1f: '▼', 0x7f: '⌂',
}

// corrections lists the codes at which the library, which follows the WHATWG tables, differs from real terminals.
type corrections struct {
	codes map[string]string // by character; empty if the set lacks it
	twins map[string]string // what to send for a character that Unicode has twice
}

func (c *corrections) twin(char []byte) []byte {
	if twin, ok := c.twins[string(char)]; ok {
		return []byte(twin)
	}
	return char
}

func (s *Set) correct(name string) {
	japanese := map[string]string{
		"¢": "￠", "£": "￡", "¬": "￢", "‖": "∥", "−": "－", "〜": "～", "—": "―", "¥": `\`, "‾": "~",
	}
	switch name {
	case Graphics:
		for b, r := range pictures {
			s.setByte(b, r)
		}
	case "koi8-u": // the library's is KOI8-RU
		s.setByte(0xae, '╝')
		s.setByte(0xbe, '╬')
		s.codes = map[string]string{"╝": "\xae", "╬": "\xbe", "ў": "", "Ў": ""}
	case "big5": // the library prefers Hong Kong's and ETEN's duplicates
		s.twins = map[string]string{"▓": "￭"}
		s.prefer("", 0xa1, 0xf9, func(code string) bool {
			return code < "\xa1" || code >= "\xc6\xa1" && code < "\xc9" || code >= "\xf9\xd6"
		})
	case "shift-jis": // and NEC's copy of IBM's kanji
		s.twins = japanese
		s.prefer("", 0xfa, 0xfc, func(code string) bool { return code >= "\xed" && code < "\xf0" })
	case "euc-jp": // and that copy too, where JIS X 0212 has the character
		s.twins = japanese
		s.prefer("\x8f", 0xa1, 0xfe, func(code string) bool {
			return code >= "\xf9" || strings.HasPrefix(code, "\xad")
		})
	}
}

// prefer is for characters that have two codes. If the library picks a code that should be avoided, the one with one of
// these lead bytes is used.
func (s *Set) prefer(prefix string, firstLead, lastLead int, avoid func(code string) bool) {
	s.codes = map[string]string{}
	var char, given []byte
	for lead := firstLead; lead <= lastLead; lead++ {
		for trail := 0x40; trail < 0xff; trail++ {
			code := append([]byte(prefix), byte(lead), byte(trail))
			char, _ = s.Decode(char[:0], code, true)
			if char[0] == unknown || avoid(string(code)) {
				continue
			}
			given, _ = s.encodeExactly(given[:0], char)
			if avoid(string(given)) {
				s.codes[string(char)] = string(code)
			}
		}
	}
}
