package admit

import (
	"context"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
	"github.com/naoproxy/naoproxy/proxy/internal/transport/serial"
)

// serialEnd is a terminal or a printer on a serial line.
func serialEnd(line *serial.Client) *end {
	return &end{
		parting: serialParting{line}, conn: transport.New(line), keyboard: true, rate: line.Rate(),
		printMenu: line.Print,
	}
}

type serialParting struct{ line *serial.Client }

func (p serialParting) turnAway(line string) { p.line.Report(line) }

func (p serialParting) release(context.Context, *policy.Route, *Ending) bool {
	p.line.DropEcho()
	p.line.Done()
	return true
}
