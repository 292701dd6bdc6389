package negotiate

import "testing"

func TestEveryStateAndEvent(t *testing.T) {
	events := map[string]func(*State) Reply{
		"yes":           func(s *State) Reply { return s.Receive(true, true) },
		"unwelcome yes": func(s *State) Reply { return s.Receive(true, false) },
		"no":            func(s *State) Reply { return s.Receive(false, true) },
		"enable":        func(s *State) Reply { return s.Request(true) },
		"disable":       func(s *State) Reply { return s.Request(false) },
	}
	type result struct {
		next  State
		reply Reply
	}
	// What RFC 1143 section 7 prescribes. An event that is not listed changes nothing and sends nothing.
	for state, changes := range map[State]map[string]result{
		No:  {"yes": {Yes, Affirm}, "unwelcome yes": {No, Deny}, "enable": {WantYes, Affirm}},
		Yes: {"no": {No, Deny}, "disable": {WantNo, Deny}},
		WantNo: {
			"yes": {No, Silent}, "unwelcome yes": {No, Silent}, "no": {No, Silent}, "enable": {WantNoThenYes, Silent},
		},
		WantYes: {
			"yes": {Yes, Silent}, "unwelcome yes": {Yes, Silent}, "no": {No, Silent},
			"disable": {WantYesThenNo, Silent},
		},
		WantNoThenYes: {
			"yes": {Yes, Silent}, "unwelcome yes": {Yes, Silent}, "no": {WantYes, Affirm}, "disable": {WantNo, Silent},
		},
		WantYesThenNo: {
			"yes": {WantNo, Deny}, "unwelcome yes": {WantNo, Deny}, "no": {No, Silent}, "enable": {WantYes, Silent},
		},
	} {
		for name, event := range events {
			want, listed := changes[name]
			if !listed {
				want = result{state, Silent}
			}
			got := result{next: state}
			if got.reply = event(&got.next); got != want {
				t.Errorf("state %d, %s: got %v, want %v", state, name, got, want)
			}
		}
	}
}
