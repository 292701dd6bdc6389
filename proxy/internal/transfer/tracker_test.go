package transfer_test

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transfer"
)

// A line records the tracker's two verdicts on what a host sends.
type line struct {
	transfer.Tracker
	cut       testkit.Cut
	now       time.Duration
	formatted string // the first answer was text
	shown     string // the second was
	inDoubt   string
	sizes     []int64
}

func newLine(cut testkit.Cut) *line {
	return &line{Tracker: transfer.Tracker{Reporting: true}, cut: cut, now: time.Hour}
}

func (l *line) send(d policy.Direction, data string) {
	for _, read := range l.cut([]byte(data)) {
		l.Wait(d, 0, l.now)
		if d == policy.ToClient {
			l.inDoubt += string(read)
		}
		for len(read) > 0 {
			end := len(read)
			if i := bytes.IndexByte(read[1:], 0xff); i >= 0 {
				end = i + 1
			}
			piece := l.Scan(d, read[:end])
			if piece.Kind == transfer.Text && d == policy.ToClient {
				l.formatted += string(read[:piece.Size])
			}
			read = read[piece.Size:]
		}
		l.settle()
	}
}

func (l *line) settle() {
	for _, report := range l.Reports() {
		if !report.Verified {
			l.shown += l.inDoubt[:report.Bytes]
		}
		l.inDoubt = l.inDoubt[report.Bytes:]
		if report.Ended != transfer.None {
			l.sizes = append(l.sizes, report.Size)
		}
	}
}

func (l *line) host(data string)   { l.send(policy.ToClient, data) }
func (l *line) client(data string) { l.send(policy.ToHost, data) }

const z = "**\x18B00000000000000\r\x8a\x11"

func TestWhatIsText(t *testing.T) {
	tabs := strings.Repeat("\t", 128)
	data := testkit.ZHeader(10, 0)
	for name, c := range map[string]struct{ in, formatted, shown string }{
		"a killed sz":          {z + "Killed\r\n", "**\x18Killed\r\n", "Killed\r\n"},
		"a second header":      {z + z + "ok", "**\x18ok", "ok"},
		"stars after a header": {z + "*** BOOT\t", "**\x18 BOOT\t", "*** BOOT\t"},
		"half a header":        {"*\x18B00x\t", "*\x18x\t", "*\x18B00x\t"},
		"a wrong check":        {"*\x18B00000000000001\t", "*\x181\t", "*\x18B00000000000001\t"},
		"no frame type":        {"*\x18Ahoy\t", "*\x18hoy\t", "*\x18Ahoy\t"},
		"a spoilt subpacket": {
			data + "x" + testkit.ZSubpacket("a", 'i') + testkit.ZSubpacket("b", 'h') + "ok", "*\x18ok",
			"x" + testkit.ZSubpacket("a", 'i') + "ok",
		},
		"a subpacket broken off": {data + "abc" + z + "ok", "*\x18ok", "abcok"},
		"cancelled":              {data + "\t\x18\x18\x18\x18\x18ok", "*\x18ok", "\t\x18\x18\x18\x18\x18ok"},
		"noise before a boot":    {"\x01\x01\xfe" + tabs + "bootok", "\x01\x01otok", "\x01\x01\xfe" + tabs + "bootok"},
		"a sum with no ACK": {
			testkit.XBlock(1, tabs, false) + "ok", "\x01\x01ok", testkit.XBlock(1, tabs, false) + "ok",
		},
		"talk between blocks": {
			testkit.XBlock(1, tabs, true) + "Retry\n" + testkit.XBlock(2, tabs, true) + "\x04ok", "\x01\x01Retry\nok",
			"Retry\nok",
		},
		"no first block":       {"\x01\x02\xfd\tok", "\x01\x02\xfd\tok", "\x01\x02\xfd\tok"},
		"Kermit abandoned":     {"\x01# S8\r\tok", "\x01# S\tok", "\tok"},
		"XMODEM after Kermit":  {"\x01# S8\rx" + testkit.XBlock(1, tabs, true) + "ok", "\x01# Sxok", "xok"},
		"Kermit's wrong check": {"\x01# S9\r\t", "\x01# S9\r\t", "\x01# S9\r\t"},
		"only a SOH":           {"\x01- Some text\there\n", "\x01- Some text\there\n", "\x01- Some text\there\n"},
	} {
		for cutName, cut := range testkit.Cuts() {
			l := newLine(cut)
			l.host(c.in)
			// The stars that start a ZMODEM header count as text if they arrive before the rest of the header.
			shown := strings.ReplaceAll(l.shown, "*", "")
			if l.formatted != c.formatted || shown != strings.ReplaceAll(c.shown, "*", "") ||
				!strings.HasSuffix(l.shown, c.shown[max(0, len(c.shown)-9):]) && name != "a subpacket broken off" {
				t.Errorf("%s, %s: formatted %q, and shown %q", name, cutName, l.formatted, l.shown)
			}
		}
	}
}

func TestAUnitIsGivenUpWhenItsSenderPausesTooMuch(t *testing.T) {
	for _, c := range []struct {
		pause     time.Duration
		times     int
		receiver  string
		formatted bool
	}{
		{15 * time.Second, 1, "", true},
		{2 * time.Second, 23, "", true},
		{time.Second, 40, "", false},
		{100 * time.Millisecond, 1000, "", false},
		{5 * time.Minute, 1, "\x11", false},
	} {
		l := newLine(testkit.Cuts()["whole"])
		l.host(testkit.ZHeader(10, 0))
		for range c.times {
			l.now += c.pause
			l.client(c.receiver)
			l.Wait(policy.ToClient, c.pause, l.now)
			l.host("x")
		}
		if strings.HasSuffix(l.formatted, "x") != c.formatted {
			t.Errorf("%+v: formatted %q", c, l.formatted)
		}
	}
}

func TestOnlyAnAnswerOfTheOtherEndCounts(t *testing.T) {
	for answer, want := range map[string]bool{
		"": false, z: false, "*\x18B01": false, "\x06": false, testkit.ZHexHeader(1, 0): true,
	} {
		l := newLine(testkit.Cuts()["whole"])
		l.host(z)
		l.client(answer)
		if l.Answered() != want {
			t.Errorf("after %q, answered is %t", answer, !want)
		}
	}
}

func TestEitherEndCanCancel(t *testing.T) {
	for start, cancel := range map[string]string{
		"\x01\x01\xfe": "\x18\x18", testkit.ZHeader(10, 0): "\x18\x18\x18\x18\x18", "\x01# S8\r\x01~!D": "\x03\x03",
	} {
		l := newLine(testkit.Cuts()["whole"])
		l.host(start)
		l.client(cancel[1:])
		l.host("ab")
		l.client(cancel[:1])
		l.host("ok")
		if !strings.HasSuffix(l.formatted, "ok") || strings.Contains(l.formatted, "ab") {
			t.Errorf("%q: formatted %q", start, l.formatted)
		}
	}
}

// These blocks hold every byte that has a special meaning, and the word secret.
var blocks = rapid.SliceOfN(rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]byte("\r\r\x00\x01\x02\x04\x18\n\x11\xffB*h")),
	122, 122),
	func(b []byte) string { return "secret" + string(b) }), 1, 20)

var protocols = rapid.SampledFrom(slices.Sorted(maps.Keys(testkit.Transfers)))

// This must hold whether or not Telnet adds a NUL after each CR, and however long the receiver takes to answer.
func TestAWholeTransferIsNeitherFormattedNorShown(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		file, stuffed := blocks.Draw(t, "file"), rapid.Bool().Draw(t, "stuffed")
		l := newLine(testkit.Cuts()[rapid.SampledFrom([]string{"whole", "bytewise", "random"}).Draw(t, "cut")])
		turns := testkit.Transfers[protocols.Draw(t, "protocol")](file)
		for _, turn := range turns {
			if stuffed {
				turn.Sent = strings.ReplaceAll(turn.Sent, "\r", "\r\x00")
			}
			l.host(turn.Sent)
			if turn.Answer != "" && rapid.IntRange(0, 5).Draw(t, "pause") == 0 {
				l.now += 40 * time.Second
				l.client(turn.Answer)
				l.Wait(policy.ToClient, 40*time.Second, l.now)
			} else {
				l.client(turn.Answer)
			}
		}
		l.host("$ ")
		leadIn, found := strings.CutSuffix(l.formatted, "$ ")
		if !found || !strings.HasPrefix(turns[0].Sent, leadIn) || len(leadIn) > 12 {
			t.Fatalf("formatted %q", l.formatted)
		}
		if strings.Trim(l.shown, "*\x00") != "$ " || !slices.Equal(l.sizes, []int64{int64(128 * len(file))}) ||
			l.Answered() {
			t.Fatalf("shown %q, with transfers of %d bytes", l.shown, l.sizes)
		}
	})
}
