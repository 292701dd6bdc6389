package charset

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// lookalikes are for characters that do not decompose into ASCII.
var lookalikes = func() map[rune]string {
	table := map[rune]string{}
	for ascii, chars := range map[string]string{
		"-": "‐‑‒–—―−\u00ad¬⌐─━┄┅┈┉╌╍═╴╶╸╺╼╾", "|": "¦│┃┆┇┊┋╎╏║╵╷╹╻╽╿", "/": "⁄∕÷╱", `\`: "╲", "X": "╳",
		"'": "‘’‚‛′´", `"`: "“”„‟″¨", "<": "‹◄◀", ">": "›►▶", "<<": "«", ">>": "»", "^": "↑▲", "v": "↓▼", "<-": "←",
		"->": "→",
		"*":  "•●★", ".": "·∙", ",": "¸", "_": "¯", "#": "■□", "!": "¡", "x": "×", "+/-": "±", "<=": "≤", ">=": "≥",
		"!=": "≠", "~": "≈",
		"(C)": "©", "(R)": "®", "EUR": "€", "GBP": "£", "JPY": "¥", "c": "¢", "u": "μ",
		"ss": "ß", "AE": "Æ", "ae": "æ", "OE": "Œ", "oe": "œ", "O": "Ø", "o": "ø°", "D": "ÐĐ", "d": "ðđ", "TH": "Þ",
		"th": "þ",
		"L":  "Ł", "l": "ł", "H": "Ħ", "h": "ħ", "i": "ı", "f": "ƒ",
	} {
		for _, r := range chars {
			table[r] = ascii
		}
	}
	return table
}()

// transliterate appends the nearest ASCII for one character.
func transliterate(dst, char []byte) []byte {
	r, _ := utf8.DecodeRune(char)
	if ascii, ok := lookalike(r); ok {
		return append(dst, ascii...)
	}
	out, parts := dst, norm.NFKD.Properties(char).Decomposition()
	for _, part := range string(parts) {
		ascii, ok := lookalike(part)
		if !ok {
			return append(dst, unknown)
		}
		out = append(out, ascii...)
	}
	if len(parts) == 0 {
		return append(dst, unknown)
	}
	return out
}

func lookalike(r rune) (ascii string, ok bool) {
	const firstBox, firstBlock, lastBlock = '\u2500', '\u2580', '\u259f'
	switch ascii, listed := lookalikes[r]; {
	case listed:
		return ascii, true
	case r < utf8.RuneSelf:
		return string(r), true
	case r >= firstBox && r < firstBlock:
		return "+", true
	case r >= firstBlock && r <= lastBlock:
		return "#", true
	}
	return "", unicode.In(r, unicode.Mn, unicode.Cf) // these take no room
}
