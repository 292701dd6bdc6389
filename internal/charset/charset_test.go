package charset_test

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"
	"unicode"

	"github.com/naoproxy/naoproxy/internal/charset"
)

func TestNamesAndAliases(t *testing.T) {
	for want, names := range map[string]string{
		"cp437": "CP437 ibm437 437 IBM-437 csPC8CodePage437", "iso-8859-1": "latin1 Latin-1 ISO8859-1 iso_8859_1 l1", "iso-8859-15": "latin9",
		"iso-8859-9": "latin5", "cp1251": "windows-1251 win1251", "cp874": "tis-620", "koi8-r": "KOI8R koi8", "gbk": "gb2312 cp936 EUC-CN",
		"big5": "Big-5 cp950", "shift-jis": "Shift_JIS sjis cp932 windows-31j", "euc-jp": "eucJP", "euc-kr": "cp949", "ascii": "US-ASCII",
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
		if set := charset.Get(name); set != nil {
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
			if got := set.Encode(nil, []byte(string(r))); bytes.ContainsFunc(got, func(r rune) bool { return r < ' ' || r == 0x7f }) {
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

// Each set gets the letters, box lines and Hangul of a sample that iconv says it has, and some common ideographs.
func TestAgreesWithIconv(t *testing.T) {
	if _, err := exec.LookPath("iconv"); err != nil {
		t.Skip("needs the package libc-bin")
	}
	sample := []byte("端\n末\n表\n能\n中\n文\n許\n功\n")
	for r := rune(0xc0); r < 0xd7a4; r++ {
		if r < 0x700 && unicode.IsLetter(r) || r >= 0x2500 && r < 0x2550 || r >= 0x3041 && r < 0x3094 || r >= 0xac00 && r%40 == 0 {
			sample = append(sample, string(r)+"\n"...)
		}
	}
	for name, set := range sets() {
		if name == "cp1258" || name == "macintosh" {
			continue // iconv joins the accents of the first, and has an older table for the second
		}
		theirName := strings.NewReplacer("shift-jis", "cp932", "euc-kr", "cp949").Replace(name)
		encoded := iconv(t, "utf-8", theirName, sample)
		want := iconv(t, theirName, "utf-8", encoded)
		if got, _ := set.Decode(nil, encoded, true); !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %q\nwant %q", name, bytes.Fields(got), bytes.Fields(want))
		}
		var back []byte
		for _, r := range string(want) {
			if r == '\n' {
				back = append(back, '\n')
			} else {
				back = set.Encode(back, []byte(string(r)))
			}
		}
		if !bytes.Equal(iconv(t, theirName, "utf-8", back), want) {
			t.Errorf("%s: iconv reads something else in what was encoded", name)
		}
	}
}
