package charset

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// UTF8 is the name of the set that needs no conversion.
const UTF8 = "utf-8"

var encodings = map[string]encoding.Encoding{
	"ascii": nil, Graphics: charmap.CodePage437,

	"cp437": charmap.CodePage437, "cp850": charmap.CodePage850, "cp852": charmap.CodePage852,
	"cp855": charmap.CodePage855,
	"cp858": charmap.CodePage858, "cp860": charmap.CodePage860, "cp862": charmap.CodePage862,
	"cp863": charmap.CodePage863,
	"cp865": charmap.CodePage865, "cp866": charmap.CodePage866, "cp874": charmap.Windows874,

	"cp1250": charmap.Windows1250, "cp1251": charmap.Windows1251, "cp1252": charmap.Windows1252,
	"cp1253": charmap.Windows1253, "cp1254": charmap.Windows1254, "cp1255": charmap.Windows1255,
	"cp1256": charmap.Windows1256, "cp1257": charmap.Windows1257, "cp1258": charmap.Windows1258,

	"iso-8859-1": charmap.ISO8859_1, "iso-8859-2": charmap.ISO8859_2, "iso-8859-3": charmap.ISO8859_3,
	"iso-8859-4": charmap.ISO8859_4,
	"iso-8859-5": charmap.ISO8859_5, "iso-8859-6": charmap.ISO8859_6, "iso-8859-7": charmap.ISO8859_7,
	"iso-8859-8": charmap.ISO8859_8,
	"iso-8859-9": charmap.ISO8859_9, "iso-8859-10": charmap.ISO8859_10, "iso-8859-13": charmap.ISO8859_13,
	"iso-8859-14": charmap.ISO8859_14, "iso-8859-15": charmap.ISO8859_15, "iso-8859-16": charmap.ISO8859_16,

	"koi8-r": charmap.KOI8R, "koi8-u": charmap.KOI8U, "macintosh": charmap.Macintosh,
	"mac-cyrillic": charmap.MacintoshCyrillic,

	"gbk": simplifiedchinese.GBK, "gb18030": simplifiedchinese.GB18030, "big5": traditionalchinese.Big5,
	"shift-jis": japanese.ShiftJIS, "euc-jp": japanese.EUCJP, "euc-kr": korean.EUCKR,
}

// aliases holds the names that the registries lack or define differently. The keys are normalized by plain.
var aliases = map[string]string{
	"utf8": UTF8, "usascii": "ascii", "ansix341968": "ascii", "iso646us": "ascii", "macroman": "macintosh",
	"cp932": "shift-jis", "cp936": "gbk", "euccn": "gbk", "cp949": "euc-kr", "uhc": "euc-kr", "cp950": "big5",
	"ujis":  "euc-jp",
	"cp819": "iso-8859-1", "latin7": "iso-8859-13", "latin9": "iso-8859-15", "pc8": "cp437",
}

var (
	separators = strings.NewReplacer("-", "", "_", "", " ", "", ".", "")
	codePage   = regexp.MustCompile(`^(?:ibm|windows|win|ms|dos|oem|codepage)?(\d{3,4})$`)
)

// plain is the form in which names are compared.
func plain(name string) string {
	return codePage.ReplaceAllString(separators.Replace(strings.ToLower(name)), "cp$1")
}

// Names returns the usual name of every set, sorted.
func Names() []string { return append(slices.Sorted(maps.Keys(encodings)), UTF8) }

// Usual returns the canonical name of a character set, given any of its names or aliases.
func Usual(name string) (usual string, ok bool) {
	usual, ok = aliases[plain(name)]
	if ok {
		return usual, true
	}
	// The WHATWG list is tried last, since it maps latin1 and others to their Windows supersets.
	byIANA, _ := ianaindex.IANA.Encoding(name)
	byPlainIANA, _ := ianaindex.IANA.Encoding(plain(name))
	byWeb, _ := htmlindex.Get(name)
	for usual := range encodings {
		if plain(usual) == plain(name) {
			return usual, true
		}
	}
	for _, found := range []encoding.Encoding{byIANA, byPlainIANA, byWeb} {
		for usual, e := range encodings {
			if found != nil && e == found && usual != Graphics {
				return usual, true
			}
		}
	}
	return "", false
}

var sets = func() map[string]func() *Set {
	lazy := map[string]func() *Set{}
	for name, e := range encodings {
		lazy[name] = sync.OnceValue(func() *Set { return newSet(name, e) })
	}
	return lazy
}()

// Get returns the set with that usual name. It returns nil for any other name, and so for UTF-8.
func Get(usual string) *Set {
	if get, ok := sets[usual]; ok {
		return get()
	}
	return nil
}

// Check returns an error unless a name is empty, which stands for UTF-8, or is one that [Get] knows.
func Check(name string) error {
	if name != "" && Get(name) == nil {
		return fmt.Errorf("%q is not the usual name of a character set other than UTF-8", name)
	}
	return nil
}

var ebcdic = regexp.MustCompile(`ebcdic|^cp0*(37|273|27[78]|28[045]|297|424|500|87[015]|1026|1047|114\d)$`)

// IsEBCDIC reports whether a name is that of a common EBCDIC code page. None is supported.
func IsEBCDIC(name string) bool { return ebcdic.MatchString(plain(name)) }
