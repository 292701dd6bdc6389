package policy

import (
	"math"

	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

func readProtocol(n node, address Address, words []string) Protocol {
	protocol := Protocol(n.Choice(words...))
	if n.IsGiven() && protocol != RawProtocol && address.Network == SerialLine {
		n.Fail(alwaysRaw)
	}
	return protocol
}

func readSerial(n node) (s Serial) {
	n.Read(fields{
		"baud":      yamlfile.Optional(func(n node) { s.Baud = n.Between(minBaud, maxBaud) }),
		"data_bits": yamlfile.Optional(func(n node) { s.DataBits = n.Between(5, 8) }),
		"parity":    func(n node) { s.Parity = Parity(n.Choice(parityWords...)) },
		"stop_bits": yamlfile.Optional(func(n node) { s.StopBits = n.Between(1, 2) }),
		"flow":      func(n node) { s.Flow = Flow(n.Choice(flowWords...)) },
	})
	return s
}

// readTerminal takes a mapping, or the type alone.
func readTerminal(n node) (t Terminal) {
	readType := yamlfile.Optional(func(n node) {
		var given bool
		t.Type, given = n.Text()
		if given && !IsTerminalType(t.Type) {
			n.Fail(notATerminalType)
		}
	})
	if !n.IsMapping() {
		readType(n)
		return t
	}
	n.Read(fields{
		"type":    readType,
		"columns": yamlfile.Optional(func(n node) { t.Columns = uint16(n.Count(math.MaxUint16)) }),
		"lines":   yamlfile.Optional(func(n node) { t.Lines = uint16(n.Count(math.MaxUint16)) }),
	})
	return t
}

const notATerminalType = "a terminal type is 1 to 40 ASCII characters, such as vt100"
