package admin

import (
	"cmp"
	"fmt"
	"time"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// A Session is one element of /sessions.
type Session struct {
	ID            uint64    `json:"id"`
	Route         string    `json:"route"`
	Client        string    `json:"client"`
	Upstream      string    `json:"upstream"`
	Policy        string    `json:"policy"`
	Rule          string    `json:"rule,omitempty"`
	Terminal      string    `json:"terminal,omitempty"`
	Key           string    `json:"key,omitempty"`
	KeyComment    string    `json:"key_comment,omitempty"`
	Who           string    `json:"who,omitempty"`
	Console       string    `json:"console,omitempty"`
	HasKeyboard   bool      `json:"has_keyboard,omitempty"`
	Watches       bool      `json:"watches,omitempty"`
	Started       time.Time `json:"started"`
	BytesToClient uint64    `json:"bytes_to_client"`
	BytesToHost   uint64    `json:"bytes_to_host"`
	// Options is by direction, and then by policy key.
	Options map[string]map[string]OptionState `json:"options"`
	// States is by direction.
	States map[string]DirectionState `json:"states"`
}

// A DirectionState is what one direction is doing.
type DirectionState struct {
	Activity string `json:"state"`
	Aside    string `json:"reason,omitempty"`
	Held     int    `json:"held_bytes,omitempty"`
}

// An OptionState is who handles one option, and with what value.
type OptionState struct {
	Option  string `json:"option"`
	Handler string `json:"handler"`
	Value   string `json:"value,omitempty"`
}

// A Console is one element of /consoles.
type Console struct {
	Route     string `json:"route"`
	Upstream  string `json:"upstream"`
	Connected bool   `json:"connected"`
	Redials   uint64 `json:"redials"`
	Gaps      uint64 `json:"gaps"`
	Clients   int    `json:"clients"`
	Keyboard  uint64 `json:"keyboard,omitempty"`

	LastOutput time.Time `json:"last_output,omitzero"`
	Down       string    `json:"down,omitempty"`
	DownSince  time.Time `json:"down_since,omitzero"`
}

func describe(info proxy.SessionInfo) Session {
	session := Session{
		ID: info.ID, Route: info.Route, Client: info.Client, Upstream: info.Upstream, Policy: info.Policy,
		Terminal: info.Terminal, Key: info.Key, KeyComment: info.KeyComment, Started: info.Started.UTC(),
		Who: info.Who, Console: info.Console, HasKeyboard: info.HasKeyboard, Watches: info.Watches, Rule: info.Rule,
		BytesToClient: info.Bytes[policy.ToClient], BytesToHost: info.Bytes[policy.ToHost],
		Options: map[string]map[string]OptionState{}, States: map[string]DirectionState{},
	}
	for d := range policy.Direction(2) {
		states := map[string]OptionState{}
		for i, option := range codec.NAOOptions() {
			outcome := info.Outcomes[d][i]
			state := OptionState{Option: option.String(), Handler: outcome.Handler.Name(d)}
			if outcome.Handler != policy.Nobody {
				state.Value = outcome.Value.String()
			}
			states[policy.Key(option)] = state
		}
		session.Options[d.String()] = states
		session.States[d.String()] = DirectionState(info.States[d])
	}
	return session
}

// State says in a few words what a direction is doing.
func (s Session) State(d policy.Direction) string {
	state := s.States[d.String()]
	text := d.String() + ": " + cmp.Or(state.Activity, "unknown")
	if state.Held > 0 {
		text += fmt.Sprintf(", %d bytes held", state.Held)
	}
	if state.Aside != "" {
		text += " (" + state.Aside + ")"
	}
	return text
}

// Handled lists who handles each option. It leaves out the options on which nobody is doing any work now.
func (s Session) Handled() (parts []string) {
	for d := range policy.Direction(2) {
		for _, option := range codec.NAOOptions() {
			key := policy.Key(option)
			state := s.Options[d.String()][key]
			if state.Handler == "none" ||
				state.Handler == "proxy" && (state.Value == "keep" || s.States[d.String()].Aside != "") {
				continue
			}
			if d == policy.ToHost {
				key = d.String() + "." + key
			}
			parts = append(parts, fmt.Sprintf("%s=%s (%s)", key, state.Value, state.Handler))
		}
	}
	return parts
}
