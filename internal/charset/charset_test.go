package charset_test

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
	"unicode"

	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/internal/testkit"
)

func TestNamesAndAliases(t *testing.T) {
	for want, names := range map[string]string{
		"cp437": "CP437 ibm437 437 IBM-437 csPC8CodePage437", "iso-8859-1": "latin1 Latin-1 ISO8859-1 iso_8859_1 l1",
		"iso-8859-15": "latin9",
		"iso-8859-9":  "latin5", "cp1251": "windows-1251 win1251", "cp874": "tis-620", "koi8-r": "KOI8R koi8",
		"gbk":  "gb2312 cp936 EUC-CN",
		"big5": "Big-5 cp950", "shift-jis": "Shift_JIS sjis cp932 windows-31j", "euc-jp": "eucJP", "euc-kr": "cp949",
		"ascii": "US-ASCII",
		"utf-8": "UTF8 utf-8", "": "utf-16 iso-2022-jp ibm037 cp9999 hz-gb-2312",
	} {
		for name := range strings.FieldsSeq(names) {
			if got, _ := charset.Usual(name); got != want {
				t.Errorf("%s is %q, want %q", name, got, want)
			}
		}
	}
}

func sets() map[string]*charset.Set {
	all := map[string]*charset.Set{}
	for _, name := range charset.Names() {
		if set := charset.Get(name); set != nil && name != charset.Graphics {
			all[name] = set
		}
	}
	return all
}

func TestNoLeadByteSwallowsAControl(t *testing.T) {
	for name, set := range sets() {
		for lead := 0x80; lead <= 0xff; lead++ {
			for control := range byte(' ') {
				got, _ := set.Decode(nil, []byte{byte(lead), control, 'a'}, true)
				if !bytes.HasSuffix(got, []byte{control, 'a'}) || bytes.ContainsRune(got, unicode.ReplacementChar) {
					t.Fatalf("%s: %#x and %#x became %q", name, lead, control, got)
				}
			}
		}
	}
}

func TestNoCharacterBecomesAControl(t *testing.T) {
	for name, set := range sets() {
		for r := rune(0xa0); r < 0x4f00; r++ {
			if got := set.Encode(nil, []byte(string(r))); bytes.ContainsFunc(got, func(r rune) bool {
				return r < ' ' || r == 0x7f
			}) {
				t.Fatalf("%s: %U became %q", name, r, got)
			}
		}
	}
}

func iconv(t *testing.T, from, to string, text []byte) []byte {
	t.Helper()
	command := exec.Command("iconv", "-c", "-f", from, "-t", to)
	command.Stdin = bytes.NewReader(text)
	out, err := command.Output()
	if len(out) == 0 {
		t.Fatalf("iconv from %s to %s: %v", from, to, err)
	}
	return out
}

// differences are those that docs/text.md lists: the characters for which iconv has another code or reads another
// character.
var differences = map[string]func(r rune) bool{
	"big5":         func(r rune) bool { return r == '▓' },
	"euc-jp":       func(r rune) bool { return strings.ContainsRune("¢£¬‖−〜～", r) },
	"gb18030":      func(r rune) bool { return r == 'ḿ' || r >= 0x9fb4 && r <= 0x9fbb || r >= 0xfe10 && r <= 0xfe19 },
	"cp1255":       func(r rune) bool { return r >= 0xfb1d },
	"cp1258":       func(r rune) bool { return r == 0x340 || r == 0x341 },
	"macintosh":    func(r rune) bool { return r == 'Δ' },
	"mac-cyrillic": func(r rune) bool { return r == '¤' },
}

func TestWholeTablesAgreeWithIconv(t *testing.T) {
	if _, err := exec.LookPath("iconv"); err != nil {
		testkit.Skip(t, "needs the package libc-bin")
	}
	var chars []string
	for r := rune(0xa0); r < unicode.ReplacementChar; r++ {
		if r < 0xd800 || r >= 0xf900 { // neither surrogates nor for private use
			chars = append(chars, string(r))
		}
	}
	for name, set := range sets() {
		theirName := strings.NewReplacer("shift-jis", "cp932", "euc-kr", "cp949").Replace(name)
		encoded := iconv(t, "utf-8", theirName, []byte(strings.Join(chars, "\n")+"\n"))
		decoded := strings.Split(string(iconv(t, theirName, "utf-8", encoded)), "\n")
		for i, code := range bytes.Split(encoded, []byte("\n"))[:len(chars)] {
			listed := differences[name] != nil && differences[name]([]rune(chars[i])[0]) ||
				name == "cp1258" && len(code) > 1
			if len(code) == 0 || listed {
				continue
			}
			back, _ := set.Decode(nil, code, true)
			if got := set.Encode(nil, []byte(chars[i])); !bytes.Equal(got, code) || string(back) != decoded[i] {
				t.Errorf("%s: %s is %X, want %X; that is read as %s, want %s", name, chars[i], got, code, back,
					decoded[i])
			}
		}
	}
}

func TestTwinsAreEncodedAsIconvDoes(t *testing.T) {
	for name, want := range map[string]string{
		"euc-jp": "\xa1\xc1\xa1\xdd\xa1\xf2", "shift-jis": "\x81\x60\x81\x7c\x81\x92",
	} {
		var got []byte
		for _, r := range "〜−£" {
			got = charset.Get(name).Encode(got, []byte(string(r)))
		}
		if string(got) != want {
			t.Errorf("%s: got %X", name, got)
		}
	}
}
