//go:build linux

package test

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)\n```")
	textBlock  = regexp.MustCompile("(?s)```text\n(.*?)\n```")
)

// A recipe is a section of docs/recipes.md, followed in a folder and a network namespace of its own.
type recipe struct {
	t         *testing.T
	text, dir string
	commands  []string // that have not run yet
}

func commandsIn(text string) (commands []string) {
	for _, block := range shellBlock.FindAllStringSubmatch(text, -1) {
		commands = append(commands, strings.Split(strings.ReplaceAll(block[1], " \\\n   ", ""), "\n")...)
	}
	return commands
}

func TestRecipes(t *testing.T) {
	t.Parallel()
	followers := map[string]func(*recipe){
		"Fix a staircase on SIMH or QEMU":       followStaircase,
		"Clean text from a switch for a script": followSwitch,
		"A Teletype on a serial line":           followTeletype,
		"A printer":                             followPrinter,
		"SSH in front of a Telnet host":         followSSH,
		"Share a console":                       followSharing,
		"Many hosts on one port":                followGateway,
		"A narrow terminal":                     followNarrow,
		"A mainframe's listing":                 followListing,
		"Try a policy on live traffic":          followLiveTrial,
		"TLS in front of a Telnet host":         followTLS,
		"A script on a shared console":          followScript,
		"CP437 art":                             followArt,
		"Rewrite what a host negotiates":        followRewrite,
	}
	sections := strings.Split(readFile(t, "../docs/recipes.md"), "\n## ")[1:]
	equal(t, "recipes", len(sections), len(followers))
	for _, section := range sections {
		title, _, _ := strings.Cut(section, "\n")
		t.Run(title, func(t *testing.T) {
			t.Parallel()
			if followers[title] == nil {
				t.Fatal("nothing follows this recipe")
			}
			need(t, "socat", "socat")
			need(t, "telnet", "inetutils-telnet")
			isolate(t)
			ip(t, "address add 192.0.2.10/24 dev lo")
			r := &recipe{t: t, text: section, dir: tempDir(t), commands: commandsIn(section)}
			followers[title](r)
			equal(t, "commands that were not run", strings.Join(r.commands, "\n"), "")
		})
	}
}

func TestTheReadmesJobsComeFromTheRecipes(t *testing.T) {
	t.Parallel()
	commands := strings.Join(commandsIn(readFile(t, "../docs/recipes.md")), "\n")
	rows := regexp.MustCompile("(?m)^\\| \\[.*recipes.md#.* \\| `(.*)`").FindAllStringSubmatch(readFile(t,
		"../README.md"), -1)
	equal(t, "jobs", len(rows), 13)
	for _, row := range rows {
		contains(t, commands, "naoproxy serve "+row[1])
	}
}

// next takes the next command, which must start with a text.
func (r *recipe) next(start string) *exec.Cmd {
	r.t.Helper()
	if len(r.commands) == 0 || !strings.HasPrefix(r.commands[0], start) {
		r.t.Fatalf("%q should come next, but the recipe has %q", start, r.commands)
	}
	command := shellIn(r.dir, strings.TrimSuffix(r.commands[0], " &"))
	command.Env = append(os.Environ(), "HOME="+r.dir, "PATH="+r.dir+":"+filepath.Dir(binary())+":"+os.Getenv("PATH"))
	r.commands = r.commands[1:]
	return command
}

func (r *recipe) run(name string) string {
	r.t.Helper()
	p := start(r.t, r.next(name))
	if p.exitStatus(r.t) != 0 {
		r.t.Fatalf("%s failed:\n%s", name, p.output)
	}
	return p.output.String()
}

func (r *recipe) serve() *process {
	r.t.Helper()
	p := start(r.t, r.next("naoproxy serve"))
	p.await(r.t, "msg=listening")
	return p
}

func (r *recipe) interact(name string) (screen *process, keyboard io.Writer) {
	r.t.Helper()
	return startWithKeyboard(r.t, r.next(name))
}

// A PDP-11 program that prints A LF B HT C LF on the console, and then loops.
const staircaseProgram = "012701 1022 105737 177564 100375 112137 177566 1372 777 5101 4502 5103 0"

func followStaircase(r *recipe) {
	script := regexp.MustCompile("set console [^`]*").FindString(r.text) + "\n"
	for i, word := range strings.Fields(staircaseProgram) {
		script += fmt.Sprintf("deposit %o %s\n", 0o1000+2*i, word)
	}
	start(r.t, exec.Command(need(r.t, "pdp11", "simh"), writeFile(r.t, r.dir, "pdp11.ini", script+"go 1000\nexit\n")))
	awaitListener(r.t, "0.0.0.0:2300")
	proxy := r.serve()
	screen, _ := r.interact("telnet")
	screen.await(r.t, "A\r\nB       C\r\n")
	screen.kill()
	for range 2 { // the machine is still there, and a late client sees what it printed
		late, _ := inetutils.connect(r.t, "127.0.0.1:2323")
		contains(r.t, late.await(r.t, "A\r\nB       C\r\n"), "Connected to the PDP-11 simulator")
		late.kill()
	}
	equal(r.t, "connections to SIMH", strings.Count(proxy.output.String(), `msg="console`), 1)
}

func followSwitch(r *recipe) {
	t, h := r.t, hostAt(r.t, "tcp", "192.0.2.10:23")
	const firstPage, secondPage = "interface\x1b[1CVlan1\r\n --More-- ",
		"\b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b shutdown\r\n"
	const clean = "interface Vlan1\r\n shutdown\r\n"
	r.serve()
	screen, _ := r.interact("telnet")
	far := h.accept(t)
	far.send(offers + firstPage)
	far.until(" ")
	far.send(secondPage)
	screen.await(t, clean)
	writeFile(t, r.dir, "capture.log", firstPage+secondPage)
	equal(t, "the capture", r.run("naoproxy format"), clean)
}

func followTeletype(r *recipe) {
	t, h, line := r.t, hostAt(r.t, "tcp", "192.0.2.10:23"), newDevice(r.t)
	teletype := line.plugIn(t)
	r.commands[0] = strings.Replace(r.commands[0], "serial:/dev/ttyUSB0", line.String(), 1)
	r.serve()
	teletype.send("\r")
	runTelnetd(t, h, `printf '?'; while [ -z "$name" ]; do read name; done; printf '%s é %s\n' $TERM $name; read bye`)
	teletype.until("?")
	teletype.send("LS\r")
	teletype.until("tty33 e ls\r\n\x00\x00")
}

func followPrinter(r *recipe) {
	h := hostAt(r.t, "tcp", "192.0.2.10:9100")
	writeFile(r.t, r.dir, "report.txt", "\x1b[1mJOB\x1b[0m\tSTATE\n"+strings.Repeat("x", 133)+"\n\f")
	r.serve()
	r.run("socat")
	h.accept(r.t).expectLast("JOB     STATE\r\n" + strings.Repeat("x", 132) + "\r\nx\r\n\f")
	const status = "\t\x03\v\n"
	spooler := dial(r.t, "127.0.0.1:2323")
	h.accept(r.t).reaches(spooler, status, status)
}

func followNarrow(r *recipe) {
	h := hostAt(r.t, "tcp", "192.0.2.10:23")
	r.serve()
	screen, _ := r.interact("telnet")
	h.accept(r.t).send("The system goes down for maintenance tonight.\r\nlogin: ")
	screen.await(r.t, "The system goes down for maintenance\ntonight.\nlogin: ")
}

func followListing(r *recipe) {
	path := writeFile(r.t, r.dir, "job.lst", "1TITLE\n line\n0total\n+_____\n")
	const page = "TITLE\r\nline\r\n\r\ntotal\r_____\r\n"
	equal(r.t, "the file", r.run("naoproxy format"), "\f"+page)
	contains(r.t, run(r.t, "", binary(), "probe", "--file", path), "--set carriage_control=asa")

	text, underline := strings.Repeat("x", 100), strings.Repeat("_", 100)
	writeFile(r.t, r.dir, "job.lst", " "+text+"\n+"+underline+"\n")
	equal(r.t, "the narrow paper", r.run("naoproxy format"), text[:72]+"\r"+underline[:72]+"\r\n")

	const converted = "\fTITLE\nline\n\ntotal\r_____\n"
	hostAt(r.t, "tcp", "192.0.2.10:1403").handle(func(conn net.Conn) { _, _ = io.WriteString(conn, converted) })
	r.serve()
	equal(r.t, "the paper", r.run("socat"), strings.Repeat("\n", 66)+page)
}

func followSSH(r *recipe) {
	t, h, k := r.t, hostAt(r.t, "tcp", "192.0.2.10:23"), newKeyring(r.t)
	check(t, os.Mkdir(filepath.Join(r.dir, ".ssh"), 0o700))
	writeFile(t, r.dir, ".ssh/id_ed25519.pub", readFile(t, k.path("user.pub")))
	r.wrapSSH(k)
	r.run("ssh-keygen")
	r.serve()
	screen, keyboard := r.interact("ssh")
	runTelnetd(t, h, `printf login:; read name; printf '\n%s\tis in\n' $name; read bye`)
	screen.await(t, "login:")
	send(t, keyboard, "operator\n")
	screen.await(t, "operator        is in\r\n")
}

func followArt(r *recipe) {
	const art, shown = "\x1b[31m\xc9\xcd\xbb\xb0\xdb\x1b[0m\r\n", "\x1b[31m╔═╗░█\x1b[0m\r\n"
	h := hostAt(r.t, "tcp", "192.0.2.10:23")
	r.serve()
	screen, _ := r.interact("telnet")
	h.accept(r.t).send(offers + "\xff\xfb\x00" + art)
	screen.await(r.t, shown)
	writeFile(r.t, r.dir, "art.ans", art)
	equal(r.t, "the file", r.run("naoproxy format"), shown)
}

func followRewrite(r *recipe) {
	blocks := textBlock.FindAllStringSubmatch(r.text, -1)
	writeFile(r.t, r.dir, "stops.trace", blocks[0][1])
	r.run("naoproxy replay")
	equal(r.t, "good.trace", readFile(r.t, filepath.Join(r.dir, "good.trace")), blocks[1][1]+"\n")
	r.run("naoproxy replay")

	h := hostAt(r.t, "tcp", "127.0.0.1:2300")
	r.serve()
	screen, _ := inetutils.connect(r.t, "127.0.0.1:2323")
	h.accept(r.t).send("\xff\xfd\x0b\xff\xfa\x0b\x01\x0d\x15\xff\xf0JOB\tSTATE\tPAGES\r\n")
	screen.await(r.t, "JOB   STATE       PAGES")
	contains(r.t, r.run("naoproxy demo"), "JOB       STATE               PAGES", "tab stops to 11 31")
}

func (r *recipe) wrapSSH(k keyring) {
	t := r.t
	// OpenSSH does not go by HOME, so a wrapper keeps it from the files of whoever runs the test.
	wrapper := fmt.Sprintf(`exec %s "$@" %s`, need(t, "ssh", "openssh-client"),
		strings.Join(k.options("user", ":1"), " "))
	check(t, os.Chmod(writeFile(t, r.dir, "ssh", wrapper), 0o700))
}

func followSharing(r *recipe) {
	var device end
	r.commands[0] = strings.Replace(r.commands[0], "serial:/dev/ttyUSB0", newLine(r.t, &device).String(), 1)
	r.serve()
	device.send("booted\n")
	poll(r.t, func() string {
		log := readFile(r.t, filepath.Join(r.dir, "console.log"))
		return unless(strings.HasSuffix(log, " booted\n"), "the log is %q", log)
	})
	screen, _ := r.interact("telnet")
	screen.await(r.t, "booted\r\n")
}

func followGateway(r *recipe) {
	t, h, k := r.t, hostAt(r.t, "tcp", "127.0.0.1:2300"), newKeyring(r.t)
	writeFile(t, r.dir, "gateway.yaml", regexp.MustCompile("(?s)```yml\n(.*?)```").FindStringSubmatch(r.text)[1])
	for name, key := range map[string]string{
		"host_ed25519": "host", "staff.pub": "user.pub", "guests.pub": "stranger.pub",
	} {
		writeFile(t, r.dir, name, readFile(t, k.path(key)))
	}
	r.wrapSSH(k)
	r.serve()
	h.accept(t).send("Username: ")
	direct, _ := r.interact("ssh")
	direct.await(t, "Username: ")
	menu, _ := r.interact("ssh")
	menu.await(t, "1  vax  VAX-11/780 console\r\n2  sw1\r\n")
}

func followTLS(r *recipe) {
	h := hostAt(r.t, "tcp", "192.0.2.10:23")
	r.run("openssl req")
	for i, block := range regexp.MustCompile("(?s)```yml\n(.*?)```").FindAllStringSubmatch(r.text, -1) {
		writeFile(r.t, r.dir, []string{"tls.yaml", "client.yaml"}[i], block[1])
		r.serve()
	}
	screen, _ := r.interact("telnet")
	h.accept(r.t).send("a\tb\n")
	screen.await(r.t, "a       b")
}

func followScript(r *recipe) {
	h := hostAt(r.t, "tcp", "127.0.0.1:2300")
	writeFile(r.t, r.dir, "console.yaml", yamlBlock.FindStringSubmatch(r.text)[1])
	r.serve()
	far := h.accept(r.t)
	far.send("old output\r\n")
	dial(r.t, "127.0.0.1:2323").until("old output")
	script := start(r.t, r.next("echo"))
	far.until("show time\r\n")
	far.send("09:30\r\n")
	equal(r.t, "status", script.exitStatus(r.t), 0)
	equal(r.t, "what the script prints", script.output.String(), "09:30\r\n")
}

func TestTheReadmesThreeUsesRunAsPrinted(t *testing.T) {
	t.Parallel()
	isolate(t)
	_, section, _ := strings.Cut(readFile(t, "../README.md"), "## Three ways")
	section, _, _ = strings.Cut(section, "\n## ")
	r := &recipe{t: t, dir: tempDir(t)}
	for _, match := range regexp.MustCompile(`(?m)^    (.*naoproxy .*)$`).FindAllStringSubmatch(section, -1) {
		r.commands = append(r.commands, match[1])
	}
	files := yamlBlock.FindAllStringSubmatch(section, -1)
	writeFile(t, r.dir, "gateway.yaml", files[0][1])
	newSite(t, false).Gateway.Do(func() {
		r.run("naoproxy intercept")
		r.serve()
	})
	writeFile(t, r.dir, "paper.yaml", files[1][1])
	contains(t, r.run("naoproxy demo"), "tab stops to 11 31", "2 fill characters")
	h := hostAt(t, "tcp", "127.0.0.1:2300")
	start(t, r.next("NAOPROXY_UPSTREAM")).await(t, "msg=listening")
	client := dial(t, "127.0.0.1:2323")
	h.accept(t).reaches(client, "a\n", "a\r\n")
}
