//go:build linux

package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/internal/testkit"
)

// joined returns the text that tmux makes of a stream, with each wrapped line as one.
func (term terminal) joined(t *testing.T, stream string) string {
	t.Helper()
	screen := strings.TrimSuffix(term.show(t, []string{"-J", "-S", "-"}, stream)[0], "\n")
	return trimmed(screen[:strings.LastIndexByte(screen, '\n')])
}

func narrowTerminal(t *testing.T, columns int) terminal {
	t.Helper()
	term := newTerminal(t, []string{"cat"})
	term.do(t, "set-option", "-g", "default-size", fmt.Sprint(columns, "x24"), ";", "set-option", "-t", "0",
		"default-size", fmt.Sprint(columns, "x24"))
	return term
}

const narrow = 10

// wrappedLines are edited on any of their rows. Terminals differ on a move from past the edge, so each edit starts with
// CR.
var wrappedLines = rapid.Custom(func(t *rapid.T) (text string) {
	for range 12 {
		rows := rapid.IntRange(0, 3).Draw(t, "full rows")
		text += strings.Repeat("abcdefghi.", rows) + "xyz"
		for range rapid.IntRange(0, 4).Draw(t, "edits") {
			up := rapid.IntRange(0, rows).Draw(t, "up")
			edit := rapid.SampledFrom([]string{"Q", "\x1b[3CQ\bR", "\x1b[99C\bS", "\x1b[2G\x1b[2X", "\x1b[P\x1b[10GT",
				"\x1b[2@", "\x1b[4G\x1b[1K"}).Draw(t, "edit")
			text += "\r" + strings.Repeat("\x1b[A", up) + edit + "\r" +
				strings.Repeat(rapid.SampledFrom([]string{"\x1b[B", "\n"}).Draw(t, "down"), up)
			if rows == 0 || up == 0 {
				text += "xyz"
			}
		}
		text += "\r\n"
	}
	return text
})

func TestWrappedLinesEqualTheScreen(t *testing.T) {
	t.Parallel()
	term := narrowTerminal(t, narrow)
	for seed := range testkit.Examples() {
		text := wrappedLines.Example(seed)
		got := run(t, text, binary(), "format", "--policy", "plain-text", "--columns", fmt.Sprint(narrow), "--lines",
			"24")
		equal(t, fmt.Sprintf("seed %d, %q", seed, text), trimmed(got), term.joined(t, text))
	}
}

func longCommand(words int) (command string) {
	for i := range words {
		command += fmt.Sprintf(" w%02d", i)
	}
	return command
}

func TestRealShellsEditLongCommands(t *testing.T) {
	t.Parallel()
	for name, shell := range map[string]string{"bash": "bash --norc", "zsh": "zsh -f -o emacs +o promptsp"} {
		for _, columns := range []int{23, 80} {
			t.Run(fmt.Sprint(name, columns), func(t *testing.T) {
				t.Parallel()
				need(t, name, name)
				h, words := newHost(t), longCommand(30)
				client, keyboard := inetutils.logIn(t, h.String(), h,
					fmt.Sprintf("stty echo onlcr rows 24 cols %d; echo; TERM=xterm PS1='P> ' HISTFILE= %s; echo END; "+
						"read bye", columns, shell))
				for _, keys := range []string{
					":" + words + " end\n", ": gone" + words + "\x01\x06\x06\x04\x04\x04\x04new words here\x05 last\n",
					"\x10\x17\x17\x17\x17\x17\x17\x17x\n", "exit\n",
				} {
					client.await(t, "P> ")
					for _, key := range keys {
						send(t, keyboard, string(key))
					}
					client.await(t, "\x1b[?2004l") // it has taken the line
				}
				client.await(t, "END")
				_, capture, _ := strings.Cut(client.output.String(), "<operator>")
				got := trimmed(run(t, capture, binary(), "format", "--policy", "plain-text", "--columns",
					fmt.Sprint(columns)))
				contains(t, got, "\nP> :"+words+" end\nP> : new words here"+words+" last\nP> : new words here"+
					longCommand(24)+" x\n")
				// Where a shell has erased a row's end, tmux forgets that it wrapped.
				squeeze := strings.NewReplacer("\n", "", " ", "")
				equal(t, "the screen", squeeze.Replace(got),
					squeeze.Replace(narrowTerminal(t, columns).joined(t, capture)))
			})
		}
	}
}

// startFRR returns the address of a router's vty, in a namespace of the test's own.
func startFRR(t *testing.T) (addr reservation, config string) {
	t.Helper()
	const bgpd = "/usr/lib/frr/bgpd"
	if _, err := os.Stat(bgpd); err != nil {
		testkit.Skip(t, "needs the package frr")
	}
	isolate(t)
	for i := range 100 {
		config += fmt.Sprintf("ip prefix-list p seq %d permit 192.0.2.%d/32\n", i+1, i)
	}
	dir, addr := tempDir(t), reservePort(t)
	file := writeFile(t, dir, "bgpd.conf",
		"hostname r1\npassword secret\nenable password secret\nservice terminal-length 24\n"+config)
	start(t, exec.Command(bgpd, "--skip_runas", "--no_zebra", "-p", "0", "-f", file, "-i", dir+"/pid", "--vty_socket",
		dir, "-A", "127.0.0.1", "-P", port(addr.String())))
	awaitListener(t, addr.String())
	return addr, config
}

// startExpect starts a script, and returns a function that waits for what it prints. In the script, "until TEXT"
// returns all up to that text.
func startExpect(t *testing.T, addr, script string) (printed func() string) {
	t.Helper()
	line := strings.Join(inetutils.commandLine(t, addr), " ")
	expect := start(t, exec.Command(need(t, "expect", "expect"), "-c", `log_user 0; set timeout 50; match_max -d 100000
set stty_init "rows 24 cols 80"
proc until {text} { expect -ex $text { return $expect_out(buffer) } default { puts stderr "no $text"; exit 1 } }
spawn `+line+"\n"+script))
	return func() string {
		if status := expect.exitStatus(t); status != 0 {
			t.Fatalf("expect exits with %d:\n%s", status, expect.output)
		}
		return strings.ReplaceAll(expect.output.String(), "\r", "")
	}
}

func TestExpectDrivesFRR(t *testing.T) {
	t.Parallel()
	router, config := startFRR(t)
	d := serve(t, route(router, "policy: automation"))
	name := strings.Repeat("long", 25)
	got := startExpect(t, d.addr, `until "Password: "; send "secret\r"; until "r1> "
send "show ver"; until "show ver"; send "\025"; after 100; send "show version\r"; puts "1:[until {r1> }]"
send "enable\r"; until "Password: "; send "secret\r"; until "r1# "
send "show ip prefix-list `+name+`X"; until "X"; send "\177"; after 100; send "Y\r"; puts "2:[until {r1# }]"
send "show running-config\r"; puts "3:[until {r1# }]"`)()
	first, rest, _ := strings.Cut(got, "\n2:")
	contains(t, first, "FRRouting")
	contains(t, rest, "\nshow ip prefix-list "+name+"Y\n% Can't find", config)
	equal(t, "pages were answered", d.metric(t, `naoproxy_pager_answers_total{route="r"}`) >= 4, true)
}

const bashScript = `printf 'login: '; read name; echo; stty echo rows 24 cols 80; TERM=xterm PS1='box$ ' HISTFILE= ` +
	`bash --norc`

func TestExpectDrivesBash(t *testing.T) {
	t.Parallel()
	h, words := newHost(t), longCommand(40)
	d := serve(t, route(h, "policy: automation"))
	printed := startExpect(t, d.addr, `until "login: "; send "me\r"; until "box$ "
set send_slow {1 .002}; send -s "echo`+words+` ennd"; until "ennd"
send "\177\177"; after 100; send "d\r"; puts [until {box$ }]
send "seq 100 | more -e\r"; puts [until {box$ }]`)
	runTelnetd(t, h, bashScript)
	contains(t, printed(), "\necho"+words+" end\n"+words[1:]+" end\nbox$ ", "\n"+run(t, "", "seq", "100")+"box$ ")
}

func needNetmiko(t *testing.T) {
	t.Helper()
	if _, err := os.Stat("/usr/lib/python3/dist-packages/netmiko"); err != nil {
		testkit.Skip(t, "needs the package python3-netmiko")
	}
}

// netmiko runs the recipe's connection lines, and then a script of the test's.
func netmiko(t *testing.T, block int, replacer *strings.Replacer, script string) *process {
	t.Helper()
	needNetmiko(t)
	recipe := regexp.MustCompile("(?s)```python\n(.*?)```").FindAllStringSubmatch(readFile(t, "../docs/recipes.md"),
		-1)[block][1]
	return start(t, exec.Command("/usr/bin/python3", "-W", "ignore", "-c", replacer.Replace(recipe)+script))
}

func TestNetmikoDrivesFRR(t *testing.T) {
	t.Parallel()
	for block, protocol := range []string{"telnet", "ssh"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			router, config := startFRR(t)
			k, keys := newKeyring(t), "policy: automation"
			if protocol == "ssh" {
				keys += ", " + k.keys("user")
			}
			d := serve(t, route(router, keys))
			p := netmiko(t, block, strings.NewReplacer("2323", port(d.addr), "id_ed25519", k.path("user")), `
device.secret = "secret"; device.enable(); device.send_command("terminal length 24")
print(device.send_command("show running-config"))
print(repr(device.send_command("show ip prefix-list " + "long" * 25)))`)
			status := p.exitStatus(t)
			equal(t, p.output.String(), status, 0)
			contains(t, p.output.String(), "FRRouting", config, "\n\"% Can't find specified prefix-list\"\n")
		})
	}
}

func TestNetmikoDrivesBash(t *testing.T) {
	t.Parallel()
	needNetmiko(t)
	h, words := newHost(t), longCommand(45)
	d := serve(t, route(h, "policy: automation"))
	p := start(t, exec.Command("/usr/bin/python3", "-W", "ignore", "-c", `import netmiko
device = netmiko.ConnectHandler(device_type="generic_termserver_telnet", host="127.0.0.1", port=`+port(d.addr)+`)
device.read_until_pattern("login: "); device.write_channel("me\r\n")
device.read_until_pattern(r"box\$"); device.base_prompt = "box"
for command in "echo`+words+`", "seq 100 | more -e":
    print("<" + device.send_command(command, expect_string=r"box\$") + ">")`))
	runTelnetd(t, h, bashScript)
	status := p.exitStatus(t)
	equal(t, fmt.Sprint("the output, with status ", status), p.output.String(),
		"<"+words[1:]+">\n<"+strings.TrimSpace(run(t, "", "seq", "100"))+">\n")
}

func TestResizeGetsItsAnswer(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	d := serve(t,
		route(h, "terminal: {columns: 132, lines: 50}, policy: {extends: automation, to_client: {queries: answer}}"))
	screen, _ := inetutils.logIn(t, d.addr, h, "TERM=vt100 "+need(t, "resize", "xterm")+" -u; read bye")
	screen.await(t, "COLUMNS=132;\r\nLINES=50;")
}

func TestAStallInTheProxyIsNotTheHostsSilence(t *testing.T) {
	t.Parallel()
	const settleTime = 100 * time.Millisecond
	h := newHost(t)
	d := serve(t, route(h, fmt.Sprintf("policy: {extends: automation, to_client: {settle_time: %s}}", settleTime)))
	for stalls := 0; stalls < 10; {
		client, far := d.session(t, h)
		began := time.Now()
		far.reaches(client, "a\r\n--More--", "a\r\n")
		d.signal(t, syscall.SIGSTOP)
		far.send(" is only text\r\n")
		hostPaused := time.Since(began) >= settleTime // as it may on a busy machine
		time.Sleep(settleTime * 13 / 10)              // the stall
		d.signal(t, syscall.SIGCONT)
		if !hostPaused {
			equal(t, "the line", client.until("\r\n"), "--More-- is only text\r\n")
			client.reaches(far, "k", "k")
			stalls++
		}
	}
}

func TestKermitGetsAFileFromAServer(t *testing.T) {
	t.Parallel()
	kermit, dir, h, payload := need(t, "kermit", "ckermit"), tempDir(t), newHost(t), randomBytes(8, 50_000)
	served := filepath.Dir(writeFile(t, tempDir(t), "file", payload))
	d := serve(t, route(h, "policy: plain-text"))
	const settings = "set file type binary, set file names literal, set reliable on"
	client := start(t, exec.Command(kermit, "-Y", "-B", "-C",
		fmt.Sprintf("cd %s, %s, set host /nowait 127.0.0.1 %s /telnet, input 50 login:, lineout me, "+
			"input 50 {READY TO SERVE}, remote pwd, get file, if failure exit 1, finish, input 50 done, lineout, "+
			"input 50 {after   it}, if failure exit 2, exit 0", dir, settings, port(d.addr))))
	runTelnetd(t, h,
		fmt.Sprintf(`printf login:; read name; %s -Y -H -C "cd %s, %s, server, exit"; stty tab0; echo done; read go; `+
			`printf '\nafter\tit\n'; read bye`, kermit, served, settings))
	status := client.exitStatus(t)
	equal(t, client.output.String(), status, 0)
	sameText(t, "the file", readFile(t, filepath.Join(dir, "file")), payload)
}
