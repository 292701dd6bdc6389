package negotiate

import (
	"strings"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

// stopsOf gives the option that holds the stops of each tab character.
var stopsOf = map[codec.Option]codec.Option{codec.NAOHTD: codec.NAOHTS, codec.NAOVTD: codec.NAOVTS}

// tabOf is the reverse.
var tabOf = map[codec.Option]codec.Option{codec.NAOHTS: codec.NAOHTD, codec.NAOVTS: codec.NAOVTD}

var (
	everyEighth = codec.Value{Kind: codec.Every, N: 8}
	usualList   = string(codec.AppendValue(nil, codec.NAOHTS, everyEighth))
)

// areUsual reports whether a receiver has these stops without being told: every 8 columns, across a line of 80 at
// least.
func areUsual(option codec.Option, stops codec.Value) bool {
	const stopsIn80Columns = 9
	isUsualList := len(stops.List) >= stopsIn80Columns && strings.HasPrefix(usualList, stops.List)
	return option == codec.NAOHTS && (stops == everyEighth || isUsualList)
}

// A stopDuty says whether the proxy must apply the stops of a tab character, since the receiver does not know them.
type stopDuty uint8

const (
	noStops     stopDuty = iota
	othersStops          // they are not the usual ones, and an end handles them
	policyStops
	suggestedStops
)

func (o option) stopDuty(senderValue codec.Value) stopDuty {
	switch outcome := o.work(senderValue); {
	case !outcome.Value.IsSpecific() || areUsual(o.code, outcome.Value):
		return noStops
	case outcome.Handler != policy.Proxy:
		return othersStops
	case !senderValue.IsSuggestion() && !o.receiver().value.IsSuggestion():
		return policyStops
	}
	return suggestedStops
}

// claimsTab reports whether the proxy keeps a tab character from the receiver, in order to apply its stops.
func (o option) claimsTab(senderValue codec.Value) bool {
	return o.stops >= policyStops && !replacesCharacter(o.valueInForce(senderValue))
}

// mustSimulate reports whether a tab must be simulated although it would normally be sent, perhaps with a delay,
// because the receiver would use the wrong stops. If the policy gives both the stops and a delay, the device is assumed
// to have those stops.
func (o option) mustSimulate(outcome policy.Outcome) bool {
	delays := outcome.Value.Kind == codec.Pad || outcome.Value.Kind == codec.Wait
	switch {
	case delays && o.stops >= policyStops:
		return o.stops == suggestedStops || outcome.Value != o.own
	case o.stops == othersStops:
		// The receiver has been told that the proxy handles the character, so it need not apply its stops to one.
		return outcome.Handler == policy.Proxy && !outcome.Value.IsSpecific() && o.receiver().state == Yes
	}
	return false
}
