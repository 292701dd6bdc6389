package admit

import (
	"context"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/transport"
)

// An end is the client's side of a session after its handshake. Each kind of client has a function that builds one, and
// no other code checks which kind it has. Fields that do not apply to a kind are zero.
type end struct {
	parting
	conn   transport.Conn
	telnet bool // otherwise conn carries plain bytes

	tellsLoss bool // release tells it why a session failed
	keyboard  bool // Enter is CR
	echoes    bool // it shows only what is sent back, and the proxy echoes while the host does not
	terminal  policy.Terminal
	rate      int // the characters a second that it takes

	printMenu func(text []byte) (echoed bool) // for a line that may send back what it prints
	showEcho  func(text []byte) (shown bool)
	onResize  func(resize func(columns, lines uint16))
	onBreak   func(send func())
}

// An identity is who a client has said that it is in its handshake. It is needed only until the session starts.
type identity struct {
	user          string        // the name that an SSH client gave, which is a peer's text
	key           ssh.PublicKey // that authenticated an SSH client
	certifiedName string        // of a TLS client
}

// A parting is how a kind of client is let go.
type parting interface {
	// turnAway sends one line instead of starting a session, and waits until the client has received it.
	turnAway(line string)
	// release is called last, after the connection is closed. It may wait until ctx is done for output to be delivered,
	// and reports false if some was not. How is nil if no session was started.
	release(ctx context.Context, route *policy.Route, how *Ending) (delivered bool)
}

// An Ending is how a session ended.
type Ending struct {
	Reason      string
	Whole       [2]bool // by Direction: all that was sent has been passed on
	DroppedKeys bool    // a shared console has dropped some of the client's input
}
