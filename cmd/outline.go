package cmd

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/cmd/internal/wrap"
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/charset"
	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

// An outline prints what a config or policy would do. Its writer keeps any error.
type outline struct {
	io.Writer
	indent string
}

func (o outline) line(text string) { fmt.Fprintln(o, o.indent+visible.Line(text)) }

func (o outline) section(title string) outline {
	o.line(title)
	return outline{o.Writer, o.indent + "  "}
}

// row puts a tab before the value, which [fitOutline] replaces.
func (o outline) row(key, value string) {
	fmt.Fprintf(o, "%s%s\t%s\n", o.indent, key, visible.Line(value))
}

// fitOutline aligns the values of a finished outline, and folds its long lines.
func fitOutline(text string) string {
	var fitted strings.Builder
	for line := range strings.Lines(text) {
		rest := strings.TrimLeft(line, " ")
		indent := line[:len(line)-len(rest)]
		if key, value, isRow := strings.Cut(strings.TrimSuffix(rest, "\n"), "\t"); isRow {
			fitted.WriteString(wrap.Row(fmt.Sprintf("%s%-18s ", indent, key), value))
		} else {
			fitted.WriteString(wrap.Text(indent, indent+"    ", key, wrap.Width))
		}
	}
	return fitted.String()
}

func (o outline) rowIf(shown bool, key, value string) {
	if shown {
		o.row(key, value)
	}
}

func joined[T fmt.Stringer](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = value.String()
	}
	return strings.Join(texts, ", ")
}

func timeOrOff(d time.Duration) string {
	if d == 0 {
		return "off"
	}
	return d.String()
}

func (o outline) config(c *policy.Config) {
	o.row("log", c.LogLevel+", as "+c.LogFormat)
	o.rowIf(c.Admin.Network != "", "admin", c.Admin.String())
	o.rowIf(c.Control != "", "control", c.Control)
	o.rowIf(c.AutoReload, "auto_reload", "when a file changes")
	o.row("drain_timeout", c.DrainTimeout.String())
	blocks, uses := make([][]string, len(c.Routes)), map[string]int{}
	for i, route := range c.Routes {
		blocks[i] = routeBlocks(route)
		for _, block := range slices.Compact(slices.Sorted(slices.Values(blocks[i]))) {
			uses[block]++
		}
	}
	isCommon := func(block string) bool { return len(c.Routes) > 1 && uses[block] == len(c.Routes) }
	if common := slices.DeleteFunc(slices.Clone(blocks[0]), func(block string) bool {
		return !isCommon(block)
	}); len(common) > 0 {
		fmt.Fprint(o, "\nevery route\n", strings.Join(common, ""))
	}
	printed := map[string]bool{}
	for i, r := range c.Routes {
		name := ""
		if r.Name != r.Listen.String() {
			name = r.Name + ": "
		}
		o.line("")
		o.line(fmt.Sprintf("route %s%s -> %s", name, r.Listen, r.Upstream))
		o.ownBlocks(slices.DeleteFunc(blocks[i], isCommon), printed)
	}
}

var keyRow = regexp.MustCompile(`^  (ssh host key|ssh authorized)\tSHA256:\S+ ?(.*)\n$`)

// ownBlocks prints a route's own rows. It refers back to a fingerprint or a long section that has been printed already.
func (o outline) ownBlocks(blocks []string, printed map[string]bool) {
	var knownKeys []string
	for _, block := range blocks {
		title, rest, _ := strings.Cut(block, "\n")
		switch key := keyRow.FindStringSubmatch(block); {
		case printed[block] && key != nil && key[2] != `""`:
			knownKeys = append(knownKeys, cmp.Or(key[2], "the host key"))
		case printed[block] && strings.Count(rest, "\n") > 1:
			fmt.Fprintln(o, title+" (as above)")
		default:
			fmt.Fprint(o, block)
		}
		printed[block] = true
	}
	outline{o.Writer, "  "}.rowIf(len(knownKeys) > 0, "ssh keys, as above", strings.Join(knownKeys, ", "))
}

// routeBlocks returns each of a route's rows and sections, with the lines that belong under it.
func routeBlocks(r *policy.Route) (blocks []string) {
	var text strings.Builder
	outline{&text, "  "}.route(r)
	for line := range strings.Lines(text.String()) {
		if strings.HasPrefix(line, "   ") {
			blocks[len(blocks)-1] += line
		} else {
			blocks = append(blocks, line)
		}
	}
	return blocks
}

func (o outline) route(r *policy.Route) {
	o.rowIf(r.Description != "", "description", strings.Join(strings.Fields(r.Description), " "))
	o.ends(r)
	if r.OwnsConsole() {
		o.row("shared", fmt.Sprintf("the host stays connected, with %d bytes of history", r.Shared.History))
		o.rowIf(r.Shared.Log != "", "shared log", r.Shared.Log)
		o.rowIf(r.Shared.Exclusive, "keyboard", "exclusive: one typist at a time")
	} else if r.Shared != nil && r.Shared.History < policy.MaxHistory {
		o.row("shared", fmt.Sprintf("its clients get at most %d bytes of history", r.Shared.History))
	}
	o.rowIf(r.Watch, "watch", "what clients send never reaches the host")
	o.rowIf(r.Escape != 0, "escape", ascii.Caret(r.Escape))
	o.rowIf(len(r.Allow) > 0, "allow", joined(r.Allow))
	o.rowIf(len(r.Deny) > 0, "deny", joined(r.Deny))
	o.rowIf(len(r.AllowUpstreams) > 0, "allow_upstreams", joined(r.AllowUpstreams))
	if i := r.Intercept; i != nil {
		o.row("intercept", "on "+strings.Join(i.Interfaces, ", ")+"; each host sees the client's address")
		o.rowIf(len(i.Except) > 0, "  except", joined(i.Except))
		o.rowIf(i.RefuseWhenDown, "  when_down", "refuse: clients are refused while the proxy is down")
		o.rowIf(!i.RefuseWhenDown, "  when_down", "pass: clients go straight to the host while the proxy is down")
	}
	o.row("max_sessions", strconv.Itoa(r.MaxSessions))
	o.rowIf(r.MaxSessionsPerClient > 0, "  for each client", strconv.Itoa(r.MaxSessionsPerClient))
	o.row("timeouts", fmt.Sprintf("dial %s, handshake %s, idle %s, half-close %s, keepalive %s",
		r.DialTimeout, r.HandshakeTimeout, timeOrOff(r.IdleTimeout), timeOrOff(r.HalfCloseTimeout),
		timeOrOff(r.Keepalive)))
	if r.TLS != nil {
		o.row("tls", "clients connect with TLS")
		o.rowIf(r.TLS.ClientAuth != tls.NoClientCert, "  client_ca", "and must show a certificate")
	}
	o.rowIf(r.UpstreamTLS != nil, "upstream_tls", "the host is dialled with TLS, and its certificate checked")
	o.rowIf(len(r.AcceptProxyFrom) > 0, "proxy_protocol", "a header is required from "+joined(r.AcceptProxyFrom))
	o.rowIf(r.SendProxy > 0, "proxy_protocol", fmt.Sprintf("a v%d header is sent to the host", r.SendProxy))
	o.rowIf(r.Record != "", "record", fmt.Sprintf("to %s, up to %d bytes for each session", r.Record, r.RecordLimit))
	o.rowIf(r.ForwardUrgent, "urgent", "forward: the urgent mark is passed on")
	for _, rule := range r.Rules {
		var conditions []string
		if len(rule.Clients) > 0 {
			conditions = append(conditions, "client "+joined(rule.Clients))
		}
		if len(rule.Terminals) > 0 {
			conditions = append(conditions, "terminal "+strings.Join(rule.Terminals, ", "))
		}
		if len(rule.Upstreams) > 0 {
			conditions = append(conditions, "upstream "+joined(rule.Upstreams))
		}
		o.section(fmt.Sprintf("rule %s: policy %s, for %s", rule.Name, rule.Policy.Name,
			strings.Join(conditions, " with "))).policy(rule.Policy)
	}
	o.section("policy " + r.Policy.Name).policy(r.Policy)
}

func (o outline) ends(r *policy.Route) {
	o.rowIf(r.ListenProtocol != policy.TelnetProtocol, "listen_protocol", r.ListenProtocol.String())
	o.rowIf(r.UpstreamProtocol != policy.TelnetProtocol, "upstream_protocol", r.UpstreamProtocol.String())
	if r.SSH != nil {
		for _, key := range r.SSH.HostKeys {
			o.row("ssh host key", ssh.FingerprintSHA256(key.PublicKey()))
		}
		for _, key := range r.SSH.AuthorizedKeys {
			o.row("ssh authorized", fmt.Sprintf("%s %+q", ssh.FingerprintSHA256(key.Key), key.Comment))
		}
	}
	t := r.Terminal
	o.rowIf(r.Listen.Network == policy.SerialLine || r.Upstream.Network == policy.SerialLine, "serial",
		r.Serial.String())
	o.rowIf(t.Type != "", "terminal", t.Type)
	o.rowIf(t.Columns > 0 || t.Lines > 0, "terminal window", fmt.Sprintf("%d by %d", t.Columns, t.Lines))
}

func (o outline) policy(p *policy.Policy) {
	o.rowIf(p.Description != "", "description", strings.Join(strings.Fields(p.Description), " "))
	if out := &p.Outputs[policy.ToClient]; out.Decode != out.Encode {
		o.row("charset",
			fmt.Sprintf("host %s, client %s", cmp.Or(out.Decode, charset.UTF8), cmp.Or(out.Encode, charset.UTF8)))
	}
	for d := range policy.Direction(2) {
		if output := &p.Outputs[d]; output.Formats() || output.Rate > 0 {
			o.section(d.String()).output(output)
		} else {
			o.row(d.String(), "unchanged")
		}
	}
	o.rowIf(p.LimitWindow, "window", "limit: a host that asks is told the line width")
	o.rowIf(len(p.RefuseOptions) > 0, "refuse_options", joined(p.RefuseOptions))
}

func (o outline) options(out *policy.Output) {
	var answered []string
	for i, option := range codec.NAOOptions() {
		s := out.Options[i]
		pauses := option == codec.NAOP && (out.Pause || out.PausePrompt != "")
		if s.Mode == policy.Fallback && s.Value.String() == "keep" && !s.Auto && s.Offer == [2]bool{} && !pauses {
			answered = append(answered, policy.Key(option))
			continue
		}
		value := s.Value.String()
		if s.Auto {
			value = "auto"
		}
		if option == codec.NAOP && out.Pause {
			value += ", pause"
		}
		if option == codec.NAOP && out.PausePrompt != "" {
			value += fmt.Sprintf(", prompt %q", out.PausePrompt)
		}
		negotiation := []string{fmt.Sprint(option, " ", s.Mode)}
		for end, offered := range s.Offer {
			if offered {
				negotiation = append(negotiation, "offered to the "+policy.End(end).String())
			}
		}
		o.rowIf(s.Mode != policy.Pass, policy.Key(option),
			fmt.Sprintf("%-10s (%s)", value, strings.Join(negotiation, ", ")))
	}
	o.rowIf(len(answered) > 0, "only negotiated", strings.Join(answered, ", "))
}

func (o outline) output(out *policy.Output) {
	o.options(out)
	o.rowIf(out.RepairLF, "bare_lf", "crlf")
	o.rowIf(out.RepairCR, "bare_cr", "crlf")
	o.rowIf(out.StripHighBit, "high_bit", "strip")
	o.rowIf(out.Escapes != policy.TrackEscapes, "escapes", out.Escapes.String())
	o.rowIf(out.EightBit, "encoding", "8bit")
	o.rowIf(out.FormatBinary, "binary", "format")
	o.rowIf(out.Rate > 0, "rate", fmt.Sprint(out.Rate, " characters a second"))
	o.rowIf(out.RenderControls, "controls", "render")
	o.rowIf(out.Fold != policy.FoldCharacters, "fold", out.Fold.String())
	o.rowIf(out.FoldIndent > 0, "fold_indent", strconv.Itoa(out.FoldIndent))
	o.rowIf(out.FoldIndent == policy.AutoIndent, "fold_indent", "auto")
	o.rowIf(out.Refill > 0, "refill", fmt.Sprintf("joins prose that was wrapped at about %d columns", out.Refill))
	o.rowIf(out.ResolveBackspace, "backspace", "resolve: none is sent, and overstruck text prints once")
	o.rowIf(out.XonXoff, "flow_control", "xonxoff: Ctrl-S stops the output that is held, and Ctrl-Q resumes it")
	o.rowIf(out.ASA, "carriage_control", "asa")
	o.rowIf(out.Renders() || out.Fold == policy.FoldWords, "settle_time",
		cmp.Or(out.SettleTime, policy.DefaultSettleTime).String())
	if pager := out.Pager; pager != nil {
		o.row("pager", fmt.Sprintf("answers %s with %q", cmp.Or(joined(pager.Prompts), "the usual prompts"),
			cmp.Or(pager.Send, " ")))
		for _, prompt := range slices.Concat(pager.Prompts, pager.Also) {
			o.rowIf(pager.Sends[prompt] != "" || slices.Contains(pager.Also, prompt), "",
				fmt.Sprintf("and %s with %q", prompt, cmp.Or(pager.Sends[prompt], pager.Send, " ")))
		}
	}
	o.rowIf(out.DiscardOn != "", "discard_on", strings.Join(controlNames(out.DiscardOn), ", "))
	o.rowIf(out.AnswerQueries, "queries", "answer")
	if out.Map != nil {
		o.row("map", mappings(out.Map))
	}
	o.rowIf(out.Case != policy.KeepCase, "case", out.Case.String())
	o.rowIf(out.LineEnd != policy.KeepLineEnds, "line_end", out.LineEnd.String())
	o.rowIf(out.LineDelay > 0, "line_delay", out.LineDelay.String())
	o.rowIf(out.JobsUnlessText, "print_jobs", "unless_text")
	o.rowIf(out.IgnoreJobs, "print_jobs", "none")
	o.rowIf(out.FillDEL, "fill", "del")
}

func shown(text string) string {
	if len(text) == 1 && ascii.Name(text[0]) != "" {
		return ascii.Name(text[0])
	}
	return strconv.Quote(text)
}

func controlNames(keys string) (names []string) {
	for i := range len(keys) {
		names = append(names, shown(keys[i:i+1]))
	}
	return names
}

func mappings(m *policy.CharMap) string {
	var pairs []string
	for _, from := range slices.Sorted(maps.Keys(m.To)) {
		pairs = append(pairs, shown(string(from))+" -> "+shown(m.To[from]))
	}
	return strings.Join(pairs, ", ")
}
