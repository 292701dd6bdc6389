// Package policy loads and validates policies, and the configuration of the routes that use them.
//
// Start with [Load] for a preset or a policy file, [LoadWith] to change some of its keys, or [LoadConfig] for a
// config file. Sessions share the results, so treat them as immutable.
//
// A file with mistakes gives a *multierror.Error that holds a [Problem] for each.
package policy

import (
	"slices"
	"time"

	"github.com/naoproxy/naoproxy/codec"
)

// An End is one of the two endpoints of a session.
type End uint8

// The endpoints.
const (
	Client End = iota
	Host
)

// String returns "client" or "host".
func (e End) String() string { return [...]string{"client", "host"}[e] }

// Receives returns the direction in which e is the data receiver.
func (e End) Receives() Direction { return Direction(e) }

// Sends returns the direction in which e is the data sender.
func (e End) Sends() Direction { return e.Receives().Opposite() }

// A Direction is one of the two data streams of a session.
type Direction uint8

// The directions. They index arrays of two.
const (
	ToClient Direction = iota
	ToHost
)

// String returns "to_client" or "to_host".
func (d Direction) String() string { return [...]string{"to_client", "to_host"}[d] }

// Opposite returns the other direction.
func (d Direction) Opposite() Direction { return 1 - d }

// Receiver returns the end that prints this direction's data.
func (d Direction) Receiver() End { return End(d) }

// Sender returns the end that produces this direction's data.
func (d Direction) Sender() End { return d.Opposite().Receiver() }

// A Mode says how the proxy takes part in negotiating one option.
type Mode uint8

// In every mode but Pass the proxy owns the option.
const (
	Pass     Mode = iota // relay it untouched
	Fallback             // do the work only if neither end will
	Rewrite              // as Fallback, but suggest only the policy's value
	Enforce              // agree with whoever asks, and do the work
	Refuse               // refuse whoever asks, and do the work
)

var modeWords = []string{"pass", "fallback", "rewrite", "enforce", "refuse"}

// String returns the word that a policy uses for m.
func (m Mode) String() string { return modeWords[m] }

// Escapes says what becomes of ECMA-48 escape sequences.
type Escapes uint8

// The values of the key escapes.
const (
	TrackEscapes  Escapes = iota // leave them whole, and follow the cursor
	StripEscapes                 // remove them
	PlainEscapes                 // do not recognise them
	RenderEscapes                // remove them, and keep their effect on the line
)

var escapesWords = []string{"track", "strip", "plain", "render"}

// String returns the word that a policy uses for e.
func (e Escapes) String() string { return escapesWords[e] }

// A Setting is a policy's setting for one NAO option in one direction. The zero value relays the option untouched.
type Setting struct {
	Mode  Mode
	Value codec.Value
	Auto  bool    // the size is the client's window; Value stands in while that is unknown
	Offer [2]bool // by [End]: ask that end when the session opens
}

// Output is a policy's settings for one direction. The zero value changes nothing.
type Output struct {
	Options      [codec.NAOCount]Setting // by [codec.Option.NAOIndex]
	Pause        bool                    // hold output after each page
	RepairLF     bool                    // bare_lf: crlf
	RepairCR     bool                    // bare_cr: crlf
	StripHighBit bool                    // high_bit: strip
	Escapes      Escapes
	EightBit     bool // encoding: 8bit
	FormatBinary bool // binary: format
	Rate         int  // characters a second; zero is unpaced

	Decode, Encode Charset  // the sender's and the receiver's
	Map            *CharMap // nil maps nothing
	Case           Case
	RenderControls bool          // controls: render
	SettleTime     time.Duration // zero is [DefaultSettleTime]
	Pager          *Pager        // nil answers none
	LineEnd        LineEnd
	LineDelay      time.Duration // zero is none
	FillDEL        bool          // fill: del
	DiscardOn      string        // each byte is a key of the receiver's that drops held output
	AnswerQueries  bool          // queries: answer
	PausePrompt    string        // shown during a pause
	JobsUnlessText bool          // print_jobs: unless_text
	Fold           Fold
	ASA            bool // carriage_control: asa
	FoldIndent     int  // spaces at the start of a continuation line, or [AutoIndent]

	Refill           int  // the width at which the sender has wrapped its prose; zero joins no lines
	ResolveBackspace bool // backspace: resolve
	IgnoreJobs       bool // print_jobs: none
	XonXoff          bool // flow_control: xonxoff
}

// Setting returns the setting of a NAO option. Any other option is passed.
func (o *Output) Setting(option codec.Option) Setting {
	if !option.IsNAO() {
		return Setting{}
	}
	return o.Options[option.NAOIndex()]
}

// Formats reports whether the proxy negotiates an option or changes any data in this direction. Every key counts as
// formatting unless this function clears it, so a new key cannot be forgotten.
func (o *Output) Formats() bool {
	rest := *o
	rest.Options = [codec.NAOCount]Setting{}
	rest.Rate = 0
	rest.EightBit = false
	rest.FormatBinary = false
	rest.Pause = false
	rest.PausePrompt = ""
	rest.FillDEL = false
	rest.SettleTime = 0
	rest.Pager = nil
	rest.AnswerQueries = false
	rest.JobsUnlessText = false
	rest.IgnoreJobs = false
	rest.Fold = FoldCharacters
	rest.FoldIndent = 0
	rest.Refill = 0
	if rest.Escapes == PlainEscapes {
		rest.Escapes = TrackEscapes
	}
	if rest.Decode == rest.Encode {
		rest.Decode = ""
		rest.Encode = ""
	}
	return rest != Output{} || slices.ContainsFunc(o.Options[:], func(s Setting) bool { return s.Mode != Pass })
}

// Converts reports whether the direction replaces characters: by character set, map or case.
func (o *Output) Converts() bool {
	return o.Decode != o.Encode || o.Map != nil || o.Case != KeepCase
}

// Renders reports whether the direction holds each line, to send it as a screen would show it.
func (o *Output) Renders() bool { return o.Escapes == RenderEscapes || o.RenderControls }

// A Policy says what the proxy does to a session. The zero value is transparent.
type Policy struct {
	Name          string // a preset's name, a file's path, or "inline"
	Description   string
	Outputs       [2]Output // by [Direction]
	RefuseOptions []codec.Option
	Warnings      []Problem // legal settings that cancel out
	LimitWindow   bool      // window: limit
}

// Refuses reports whether the proxy refuses an option to both ends. That includes
// compression whenever it would hide the stream from formatting.
func (p *Policy) Refuses(option codec.Option) bool {
	return slices.Contains(p.RefuseOptions, option) || option.IsCompression() && p.formats()
}

// IsTransparent reports whether the proxy has no reason to decode the stream.
func (p *Policy) IsTransparent() bool {
	paces := p.Outputs[ToClient].Rate > 0 || p.Outputs[ToHost].Rate > 0
	return !p.formats() && !paces && len(p.RefuseOptions) == 0 && !p.LimitWindow
}

// UsesWindow reports whether a size in the policy is the client's window.
func (p *Policy) UsesWindow() bool {
	auto := func(s Setting) bool { return s.Auto }
	return slices.ContainsFunc(p.Outputs[0].Options[:], auto) || slices.ContainsFunc(p.Outputs[1].Options[:], auto)
}

func (p *Policy) formats() bool { return p.Outputs[ToClient].Formats() || p.Outputs[ToHost].Formats() }

var optionKeys = [codec.NAOCount]string{
	"line_width", "page_size", "carriage_return", "horizontal_stops", "horizontal_tab",
	"formfeed", "vertical_stops", "vertical_tab", "linefeed",
}

// Key returns the key that names a NAO option in a policy, or "" for any other option.
func Key(option codec.Option) string {
	if !option.IsNAO() {
		return ""
	}
	return optionKeys[option.NAOIndex()]
}
