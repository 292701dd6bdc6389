package transcripts

import (
	"context"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// A printJob is two ends, the proxies between them from the host on, and a text. All who suggest a value suggest
// what the form and the device need, so that no policy changes the paper on purpose.
type printJob struct {
	needs           map[byte]string
	sender, printer map[byte]stance
	proxies         []proxyKeys
	shared          bool
	printerFirst    bool
	rounds          []round
}

// In a round, each end withdraws some options or asks for them again, and then a text is printed.
type round struct {
	sender, printer []byte
	text            []string
}

func drawRounds(t *rapid.T) []round {
	text := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "c", "d", "\t", "\n", "\v", "\f", "\r\n", "\r\x00"}),
		12, 24)
	options := rapid.SliceOfDistinct(rapid.ByteRange(naol, naolfd), rapid.ID)
	rounds := []round{{text: text.Draw(t, "text")}}
	for range rapid.SampledFrom([]int{0, 1, 2, 3, 12}).Draw(t, "rounds") {
		rounds = append(rounds, round{options.Draw(t, "sender"), options.Draw(t, "printer"), text.Draw(t, "text")})
	}
	return rounds
}

type proxyKeys struct {
	modes  map[byte]string
	keys   []string
	values []byte // the options for which it has one
	repair bool
	offers bool // to the host
}

func drawNeeds(t *rapid.T) map[byte]string {
	needs := map[byte]string{
		naol: "\xfa", naop: string(rune(pageLines)),
		naohts: rapid.SampledFrom([]string{"", "\x05\x0c\x1e"}).Draw(t, "columns"),
		naovts: rapid.SampledFrom([]string{"", "\x04\x09"}).Draw(t, "lines"),
	}
	for _, option := range []byte{naohtd, naoffd, naovtd, naolfd} {
		needs[option] = rapid.SampledFrom([]string{"", simulate}).Draw(t, "need")
	}
	// Only one is padded, so that each NUL has one cause.
	needs[rapid.SampledFrom([]byte{naocrd, naocrd, naohtd, naoffd, naovtd, naolfd, 0}).Draw(t, "padded")] = "\x03"
	return needs
}

func drawStances(t *rapid.T, needs map[byte]string, isSender bool) map[byte]stance {
	stances := map[byte]stance{}
	for option := byte(naol); option <= naolfd; option++ {
		way := rapid.IntRange(0, 3).Draw(t, "stance")
		s := stance{Agrees: way > 0, Asks: way > 1, Obliges: isSender && rapid.Bool().Draw(t, "obliges")}
		s.Says = rapid.SampledFrom([]string{"", iWill, youWill, needs[option], needs[option]}).Draw(t, "says")
		switch isStops := option == naohts || option == naovts; {
		case isStops && isSender && needs[option] != "": // it must make its stops known, or apply them
			s.Asks, s.Says = true, rapid.SampledFrom([]string{needs[option], needs[option], iWill}).Draw(t, "stops")
		case isStops && isSender:
			s.Says = ""
		}
		stances[option] = s
	}
	return stances
}

func valueInYAML(option byte, need string) string {
	switch {
	case need == "":
		return ""
	case option == naol:
		return fmt.Sprintf("columns: %d, ", need[0])
	case option == naop:
		return fmt.Sprintf("lines: %d, ", need[0])
	case option == naohts || option == naovts:
		return "stops: " + strings.ReplaceAll(fmt.Sprintf("%d", []byte(need)), " ", ", ") + ", "
	case need == simulate:
		return "action: simulate, "
	}
	return fmt.Sprintf("pad: %d, ", need[0])
}

// drawProxies gives each option's value to one proxy of a chain. The other only mediates or passes.
func drawProxies(t *rapid.T, needs map[byte]string, count int) []proxyKeys {
	proxies := make([]proxyKeys, count)
	for i := range proxies {
		proxies[i].modes = map[byte]string{}
	}
	allFallBack := rapid.Bool().Draw(t, "as default")
	offers := allFallBack && rapid.Bool().Draw(t, "offers")
	for option := byte(naol); option <= naolfd; option++ {
		decides := rapid.IntRange(0, count-1).Draw(t, "decides")
		if isPad(needs[option]) && (option == naohtd || option == naovtd) {
			decides = count - 1 // no message tells a later proxy that the tabs which it gets are only padded
		}
		for i := range proxies {
			modes := []string{"fallback", "pass", "rewrite", "enforce", "refuse"}
			switch {
			case allFallBack:
				modes = modes[:1]
			case i != decides:
				modes = modes[:2]
			case i < count-1 && isPad(needs[option]): // it would pad without a word, and the next proxy again
				modes = modes[:4]
			}
			mode, value := rapid.SampledFrom(modes).Draw(t, "mode"), ""
			if mode != "pass" && i == decides && (mode != "fallback" || rapid.Bool().Draw(t, "has a value")) {
				value = valueInYAML(option, needs[option])
				proxies[i].values = append(proxies[i].values, option)
			}
			if i > 0 && offers {
				value += "offer: host, "
			}
			proxies[i].modes[option] = mode
			proxies[i].keys = append(proxies[i].keys,
				fmt.Sprintf("%s: {%smode: %s}", policy.Key(codec.Option(option)), value, mode))
		}
	}
	// A later proxy can repair only if it hears who simulates, and a policy that enforces linefeed repairs every LF.
	for i := range proxies {
		proxies[i].offers = i > 0 && offers
		overrules := proxies[i].modes[naolfd] == "enforce" || proxies[i].modes[naolfd] == "refuse"
		proxies[i].repair = !overrules && (i == 0 || offers) && rapid.Bool().Draw(t, "repairs")
	}
	return proxies
}

func drawJob(t *rapid.T) printJob {
	needs, way := drawNeeds(t), rapid.SampledFrom([]string{"direct", "shared", "chain"}).Draw(t, "way")
	return printJob{
		needs: needs, sender: drawStances(t, needs, true), printer: drawStances(t, needs, false),
		proxies: drawProxies(t, needs, map[bool]int{true: 2, false: 1}[way == "chain"]), shared: way == "shared",
		printerFirst: rapid.Bool().Draw(t, "printer first"),
		rounds:       drawRounds(t),
	}
}

// mayMoveDown reports whether every proxy that repairs has been told that a bare LF is meant.
func (j *printJob) mayMoveDown(s *sender, p *printer) bool {
	repairs := slices.ContainsFunc(j.proxies, func(k proxyKeys) bool { return k.repair })
	allMediate := !slices.ContainsFunc(j.proxies, func(k proxyKeys) bool { return k.modes[naolfd] != "fallback" })
	asked := s.said[naolfd] == simulate || p.said[naolfd] == simulate
	return !repairs || s.handles(naolfd) || s.handles(naovtd) || s.handles(naoffd) || asked && allMediate
}

// byPolicy returns the work that some proxy must do since it has a value, and neither end takes part.
func (j *printJob) byPolicy(s *sender, p *printer) map[byte]string {
	owed := map[byte]string{}
	last := j.proxies[len(j.proxies)-1]
	for i, k := range j.proxies {
		for _, option := range k.values {
			// An earlier proxy never sees the line ends that the last adds, and leaves to it what it offers to do.
			isLasts := i < len(j.proxies)-1 && (option == naocrd || option == naolfd || last.offers)
			if !s.on[option] && !p.on[option] && !isLasts {
				owed[option] = j.needs[option]
			}
		}
	}
	return owed
}

// connect returns the two ends of the job's proxies.
func (j *printJob) connect(t *testing.T) (host, client net.Conn) {
	t.Helper()
	host, client = newDuplex()
	for _, k := range j.proxies {
		keys := fmt.Sprintf("shared: %t, policy: {to_client: {bare_lf: %s, %s}}", j.shared,
			map[bool]string{true: "crlf", false: "keep"}[k.repair], strings.Join(k.keys, ", "))
		door, upstream := make(listener), client
		server := proxy.NewServer(proxy.Options{
			Listen: func(policy.Address) ([]net.Listener, error) { return []net.Listener{door}, nil },
			Dial:   func(context.Context, string, string) (net.Conn, error) { return upstream, nil },
		})
		testkit.Check(t, server.Apply(loadRoute(t, keys).Routes))
		t.Cleanup(func() { _ = server.Shutdown(t.Context()) })
		ours, proxys := newDuplex()
		door <- proxys
		client = ours
	}
	t.Cleanup(func() { _, _ = host.Close(), client.Close() })
	return host, client
}

func (j *printJob) run(t *testing.T) {
	t.Helper()
	s := &sender{party: newParty(do, 1, j.sender), meant: newPaper(j.needs[naohts], j.needs[naovts])}
	p := &printer{newParty(will, 0, j.printer), newPaper("", "")}
	host, client := j.connect(t)
	var toSender, toPrinter inbox
	go toSender.fill(host)
	go toPrinter.fill(client)

	var printed []byte
	exchange := func(fromSender, fromPrinter []byte) {
		for range 100 {
			_, _ = host.Write(fromSender) // the paper shows a failure
			_, _ = client.Write(fromPrinter)
			time.Sleep(time.Second)
			synctest.Wait()
			var data []byte
			fromSender, _ = s.hear(toSender.take())
			fromPrinter, data = p.hear(toPrinter.take())
			if printed = append(printed, data...); len(fromSender)+len(fromPrinter) == 0 {
				return
			}
		}
		t.Fatalf("the negotiation does not end: %+v", j)
	}
	if j.printerFirst {
		exchange(nil, p.open())
		exchange(s.open(), nil)
	} else {
		exchange(s.open(), p.open())
	}
	for i, r := range j.rounds {
		exchange(s.toggle(r.sender), p.toggle(r.printer))
		s.wire, printed = nil, nil
		for _, unit := range r.text {
			if unit == "\n" && !j.mayMoveDown(s, p) {
				unit = "\r\n"
			}
			s.send(unit)
		}
		exchange(s.wire, nil)
		err := p.print(printed, j.byPolicy(s, p))
		if err == nil && !maps.Equal(p.sheet.marks, s.meant.marks) {
			err = fmt.Errorf("the paper shows %v\nand not         %v", p.sheet.marks, s.meant.marks)
		}
		if err != nil {
			t.Fatalf("round %d: %v\nproxies %v, shared %t\nsender said %q\n and heard %q\nprinter said %q\n and "+
				"heard %q\n"+
				"   sent %q\nprinted %.600q", i, err, j.proxies, j.shared,
				byName(s.said), byName(s.heard), byName(p.said), byName(p.heard), s.wire, printed)
		}
		clear(p.sheet.marks)
		clear(s.meant.marks)
	}
}

func byName(values map[byte]string) map[string]string {
	named := map[string]string{}
	for option, value := range values {
		if value != "" {
			named[codec.Option(option).String()] = value
		}
	}
	return named
}

func TestNegotiatedWorkIsDoneExactlyOnce(t *testing.T) {
	var jobs []printJob
	testkit.Property(t, func(t *rapid.T) { jobs = append(jobs, drawJob(t)) })
	for i, job := range jobs { // a simulated clock needs the test's own T
		t.Run(fmt.Sprint(i), func(t *testing.T) { synctest.Test(t, job.run) })
	}
}
