package hub

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/ascii"
	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/modes"
)

// Joining says how a client takes part.
type Joining struct {
	Session    uint64
	Route      string // that it came in on
	Console    string // the name that it was admitted to
	Watches    bool   // nothing that it sends reaches the host
	History    int    // the most that it gets
	AskWindow  bool   // even if the host has not
	TakesHints bool   // its session formats the output, and would not pass a hint on
	Name       string // or else its address; escaped
	Escape     byte   // zero is none
}

// A client is one session's side of the console.
type client struct {
	Joining
	number     uint64 // in the order of joining
	halfClosed bool
	hasLeft    bool
	isVoid     bool // the input that is being read left its session before that knew of a revocation
	lastKey    uint64
	toldAt     time.Duration // that its keys are dropped; zero if never
	window     nvt.Window
	unsent     int // bytes of its keys that the host's writer has yet to take

	// Its session reads these without the hub's lock.
	revoked     atomic.Bool // the session must drop the input that it still holds
	droppedKeys atomic.Bool // some of its keys have not reached the host

	// What it has yet to read, in this order:
	own      []byte // negotiation, and lines for it alone
	replay   replay
	greeting string
	at       *segment // nil after it has fallen behind

	inHistory       bool
	historyIsBinary bool
	modes           modes.Modes // of its terminal
	openSequence    []byte      // the start of a sequence that its terminal is inside

	end       nvt.End    // the hub's side of its connection
	state     *hostState // as of the output that it has read
	told      [2][codec.NAOCount]naoState
	hint      nvt.Hint
	suggested [codec.NAOCount]codec.Value // by its session, for the output
}

func newClient(how Joining, number uint64) *client {
	joined := &client{Joining: how, number: number}
	joined.end.MarksTime = true
	joined.end.Accept(codec.WILL, codec.SuppressGoAhead, codec.Binary)
	joined.end.Accept(codec.DO, codec.SuppressGoAhead, codec.Binary, codec.NAWS)
	return joined
}

func (client *client) label() string {
	return fmt.Sprintf("%s (session %d)", client.Name, client.Session)
}

func (client *client) mayType() bool { return !client.Watches && !client.halfClosed }

func (client *client) hasOutput() bool {
	return len(client.own) > 0 || client.inHistory || client.greeting != "" || client.at == nil || client.at.next != nil
}

// tell sends the client a notice from the proxy, ahead of any output that it has not read yet.
func (client *client) tell(text string) { client.show(notice(text)) }

// show sends text to the client. If the client is in the middle of an escape sequence, that is cancelled first and
// restarted afterwards.
func (client *client) show(text []byte) {
	if client.openSequence != nil {
		text = slices.Concat([]byte{ascii.CAN}, text, client.openSequence)
	}
	client.own = codec.AppendData(client.own, text)
}

// takeReset returns the sequences that reset the client's terminal to its default modes.
func (client *client) takeReset() (sequences []byte) {
	if client.openSequence != nil {
		sequences = []byte{ascii.CAN}
	}
	sequences = client.modes.AppendChange(sequences, modes.Modes{})
	client.modes = modes.Modes{}
	client.openSequence = nil
	return sequences
}

// tellSeldom is for what each key would otherwise cause.
func (client *client) tellSeldom(text string, now time.Duration) {
	const interval = 3 * time.Second
	if client.toldAt == 0 || now-client.toldAt >= interval {
		client.toldAt = max(1, now)
		client.tell(text)
	}
}

// follow returns the Telnet commands that bring the client's options in line with the host's.
func (client *client) follow(state *hostState) (wire []byte) {
	for i, m := range mirrored {
		wanted := state.on[i] || m.option == codec.NAWS && client.AskWindow
		wire = append(wire, client.end.Request(m.yes, m.option, wanted)...)
	}
	for d, yes := range [...]codec.Command{policy.ToClient: codec.DO, policy.ToHost: codec.WILL} {
		for i, option := range codec.NAOOptions() {
			told, now := client.told[d][i], state.nao[d][i]
			if policy.Direction(d) == policy.ToClient && !now.on {
				client.suggested[i] = codec.Value{}
			}
			client.told[d][i] = now
			// Only turning an option off takes back a value.
			if told.on && (!now.on || now.payload == "" && told.payload != "") {
				wire = codec.AppendNegotiation(wire, yes+1, option)
				told = naoState{}
			}
			if now.on && !told.on {
				wire = codec.AppendNegotiation(wire, yes, option)
			}
			if now.payload != told.payload {
				wire = codec.AppendSub(wire, option, []byte(now.payload))
			}
		}
	}
	client.state = state
	return client.appendHint(wire)
}

// appendHint appends the current hint, if it differs from the last one that the client was sent.
func (client *client) appendHint(dst []byte) []byte {
	hint := client.state.hint()
	if client.inHistory {
		hint |= nvt.InHistory
	}
	if !client.TakesHints || hint == client.hint {
		return dst
	}
	client.hint = hint
	return hint.Append(dst)
}
