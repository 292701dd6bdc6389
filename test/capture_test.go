//go:build linux

package test

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/sys/unix"
)

func awaitFile(t *testing.T, path, text string) (whole string) {
	t.Helper()
	poll(t, func() string {
		whole = readFile(t, path)
		return unless(strings.Contains(whole, text), "waiting for "+text+" in %.2000s", whole)
	})
	info, err := os.Stat(path)
	check(t, err)
	equal(t, "the file's mode", info.Mode().Perm(), 0o600)
	return whole
}

func TestATraceShowsInputOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	for flag, typed := range map[string]string{"--trace-input=false": "<hidden x8>", "--trace-input": "hunter2<CR>"} {
		dir, h := tempDir(t), newHost(t)
		path := writeFile(t, dir, "trace", "")
		check(t, os.Chmod(path, 0o644))
		d := serveIn(t, dir, route(h, "")+"log: {level: debug}", "--trace", path, flag)
		client, far := d.session(t, h)
		far.reaches(client, "\xff\xfb\x01a\tb\x1b[m\n", "\xff\xfb\x01a       b\x1b[m\r\n")
		client.reaches(far, "hunter2\r", "hunter2\r")
		check(t, client.Close())
		far.expectLast("")
		check(t, far.Close())
		// Notes on steps are left out with the times, since a busy machine adds some between any two reads.
		timing := regexp.MustCompile(`(?m)^\S+ #1 (step: .*\n)?`)
		trace := timing.ReplaceAllString(awaitFile(t, path, "closed: client closed"), "")
		contains(t, trace, "host > proxy    <IAC WILL ECHO>a<HT>b<ESC>[m<LF>\nproxy > client  <IAC WILL ECHO>a       "+
			"b<ESC>[m<CR><LF>\n"+
			"client > proxy  "+typed+"\nproxy > host    "+typed+"\n")
		equal(t, "the password is traced", strings.Contains(trace, "hunter"), flag == "--trace-input")
		equal(t, "the password is logged", strings.Contains(d.output.String(), "hunter"), false)
	}
}

func TestATraceThatNobodyReadsHoldsUpNothing(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	pipe := filepath.Join(dir, "trace")
	check(t, unix.Mkfifo(pipe, 0o600))
	d := serveIn(t, dir, route(newHost(t).handle(echo), ""), "--trace", pipe)
	check(t, echoSession(d.addr, 1, 200_000))
	d.logged(t, "the trace has a gap")
	equal(t, "the gap is counted", d.metric(t, `naoproxy_capture_gaps_total{kind="trace"}`) > 0, true)
	start(t, exec.Command("grep", "--line-buffered", "-m1", "gap:", pipe)).await(t, "part of the trace is missing")
}

// A cast is a recording, as the format's own rules read it.
type cast struct {
	path, header, text string
	resizes            []string
}

func readCast(t *testing.T, dir, awaited string) (c cast) {
	t.Helper()
	poll(t, func() string {
		paths, _ := filepath.Glob(filepath.Join(dir, "*.cast"))
		c.path = strings.Join(paths, " ")
		return unless(len(paths) == 1, "the recordings are %q", c.path)
	})
	whole := awaitFile(t, c.path, awaited)
	equal(t, "the file is UTF-8", utf8.ValidString(whole), true)
	header, events, _ := strings.Cut(whole, "\n")
	c.header = header
	last := 0.0
	for line := range strings.Lines(events) {
		var event [3]json.RawMessage
		var at float64
		var text string
		check(t, json.Unmarshal([]byte(line), &event))
		check(t, json.Unmarshal(event[0], &at))
		check(t, json.Unmarshal(event[2], &text))
		equal(t, "time goes on", at >= last, true)
		if last = at; string(event[1]) == `"r"` {
			c.resizes = append(c.resizes, text)
		} else {
			equal(t, "the kind", string(event[1]), `"o"`)
			c.text += text
		}
	}
	return c
}

func window(columns, lines byte) string {
	return string([]byte{255, 250, 31, 0, columns, 0, lines, 255, 240})
}

func TestARecordingPlays(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ policy, first, second, want string }{
		{"transparent", "a\tb\r\x00\xff\xf9\xe4\xb8", "\xad\xff\xff", "a\tb\r中\ufffd."},
		{"{charset: {host: gbk, client: gbk}}", "\xd6", "\xd0", "中."},
	} {
		dir, h := filepath.Join(tempDir(t), "casts"), newHost(t)
		d := serve(t, route(h, "record: "+dir+", policy: "+c.policy))
		client, far := d.session(t, h)
		client.reaches(far, window(100, 30), window(100, 30))
		far.reaches(client, c.first, c.first)
		client.reaches(far, "hunter2"+window(90, 20), "hunter2"+window(90, 20))
		far.reaches(client, c.second+".", c.second+".")
		recorded := readCast(t, dir, `."]`)
		contains(t, recorded.header, `{"version": 2, "width": 100, "height": 30, "timestamp": 1`)
		equal(t, "the recording", fmt.Sprint(recorded.resizes, recorded.text), "[90x20]"+c.want)
		term := newTerminal(t, []string{
			"sh", "-c", need(t, "asciinema", "asciinema") + " play -i 0.1 " + recorded.path +
				"; echo; echo status $?; read bye",
		})
		poll(t, func() string {
			screen := term.screen(t)
			return unless(strings.Contains(screen, "中") && strings.Contains(screen, "status 0"), "%s", screen)
		})
	}
}

func TestARecordingOfSSHHasItsWindowWithoutNAWS(t *testing.T) {
	t.Parallel()
	k, dir, h := newKeyring(t), tempDir(t), newHost(t)
	term := newTerminal(t, k.openSSH(serve(t, route(h, k.keys("user")+", record: "+dir)).addr))
	far := h.accept(t)
	term.do(t, "send-keys", "-l", "typed")
	far.expect("typed")
	far.send("a\tb")
	readCast(t, dir, "b")
	term.do(t, "resize-window", "-x", "100", "-y", "30")
	recorded := readCast(t, dir, "100x30")
	contains(t, recorded.header, `"width": 80, "height": 24`)
	equal(t, "the text", recorded.text, "typeda       b")
}

func TestARecordingHasALimit(t *testing.T) {
	t.Parallel()
	dir := tempDir(t)
	d := serve(t, route(newHost(t).handle(echo), "record: "+dir+", record_limit: 100kB"))
	check(t, echoSession(d.addr, 1, 50_000))
	contains(t, d.logged(t, "the recording has a gap").Error, "record_limit")
	recorded := readCast(t, dir, "has reached its limit")
	size := len(readFile(t, recorded.path))
	equal(t, fmt.Sprint(size, " bytes are near the limit"), size > 70_000 && size <= 100_000, true)
}

func TestAFullDiskLeavesAMarkedGap(t *testing.T) {
	t.Parallel()
	dir, h := tempDir(t), newHost(t)
	d := serve(t, route(h, "record: "+dir))
	client, far := d.session(t, h)
	far.reaches(client, "before", "before")
	readCast(t, dir, "before")
	// To a process, a limit on the size of files is a disk that fills up in the middle of a write.
	limit := func(size uint64) {
		check(t, unix.Prlimit(d.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	limit(120)
	far.reaches(client, strings.Repeat("x", 200), strings.Repeat("x", 200))
	contains(t, d.logged(t, "the recording has a gap").Error, "too large")
	limit(unix.RLIM_INFINITY)
	far.reaches(client, "after", "after")
	equal(t, "the text", readCast(t, dir, "after").text,
		"before\r\n[naoproxy: part of the recording is missing here]\r\nafter")
	equal(t, "gaps", d.metric(t, `naoproxy_capture_gaps_total{kind="recording"}`), 1)
}

func TestSessionsGivesEachDirectionsState(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ policy, host, client, want string }{
		{
			"default", "a", "", "horizontal_tab=simulate (proxy), vertical_tab=simulate (proxy) to_client: " +
				"formatting; to_host: unchanged",
		},
		{"default", "\xff\xfb\x00", "\xff\xfd\x00", "- to_client: standing aside (BINARY);"},
		{"default", "\x1b[?1049h", "", "- to_client: standing aside (alternate screen);"},
		{"default", "**\x18B00", "", "- to_client: standing aside (ZMODEM file transfer);"},
		{"{to_client: {linefeed: wait}}", "\nabc", "", "to_client: waiting, 3 bytes held;"},
		{"{to_client: {page_size: {lines: 2, pause: true}}}", "\nabcd", "", "to_client: paused, 4 bytes held;"},
		{"{to_host: {line_delay: 1m}}", "", "\nabcde", "to_host: pacing, 5 bytes held"},
		{"{to_client: {rate: 1}}", strings.Repeat("x", 1000), "", "to_client: pacing, 9"},
	} {
		h := newHost(t)
		d := serve(t, route(h, "policy: "+c.policy))
		client, far := d.session(t, h)
		go func() { _, _ = io.Copy(io.Discard, client) }()
		far.send(c.host)
		client.send(c.client)
		poll(t, func() string {
			table := strings.Join(strings.Fields(run(t, "", binary(), "sessions", "--admin", d.admin)), " ")
			return unless(strings.Contains(table, c.want), "waiting for "+c.want+" in %s", table)
		})
	}
}
