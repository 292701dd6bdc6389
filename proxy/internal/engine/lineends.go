package engine

import (
	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// meansLF reports whether the sender uses a bare LF to mean "move down", in which case it must not be repaired. Known
// says that negotiation has shown this in a way that the outcomes do not.
func meansLF(output *policy.Output, outcomes *policy.Outcomes, known bool) bool {
	setting, linefeed := output.Setting(codec.NAOLFD), outcomes[codec.NAOLFD.NAOIndex()]
	onlyByPolicy := linefeed.Handler == policy.Proxy && setting.Value.Kind == codec.Simulate
	negotiated := linefeed.Value.Kind == codec.Simulate && !onlyByPolicy
	return !overrules(setting) &&
		(known || negotiated || senderHandles(outcomes, codec.NAOLFD, codec.NAOVTD, codec.NAOFFD))
}

// meansCR is the same for a bare CR, which a sender may have padded, or left behind by discarding its LF.
// Under line_end: lf no CR is sent, so one that is not repaired would be lost.
func meansCR(output *policy.Output, outcomes *policy.Outcomes) bool {
	return !overrules(output.Setting(codec.NAOCRD)) && output.LineEnd != policy.EndWithLF &&
		senderHandles(outcomes, codec.NAOCRD, codec.NAOLFD)
}

func overrules(setting policy.Setting) bool {
	return setting.Mode == policy.Enforce || setting.Mode == policy.Refuse
}

func senderHandles(outcomes *policy.Outcomes, options ...codec.Option) bool {
	for _, option := range options {
		if outcomes[option.NAOIndex()].Handler == policy.Sender {
			return true
		}
	}
	return false
}
