package admit

import (
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/internal/consoles"
	"github.com/naoproxy/naoproxy/proxy/internal/hub"
)

// An attachment is a serial listener's session on a shared console. It opens without a key press and never ends by
// itself, so a drain, or a reload that changes its settings, must end it.
type attachment struct {
	conn    *hub.Conn
	route   *policy.Route
	console *consoles.Console
}

func (l *listener) isAttached() bool {
	current := l.current.Load().choices
	return len(current) == 1 && current[0].route.Listen.Network == policy.SerialLine && current[0].console != nil
}

func (l *listener) attach(session *attachment) {
	l.attachment.Store(session)
	l.checkAttachment()
}

// checkAttachment ends a session that the listener would not start now.
func (l *listener) checkAttachment() {
	session, current := l.attachment.Load(), l.first()
	if session == nil {
		return
	}
	select {
	case <-l.closed:
		session.conn.HangUp("its listener was closed")
	default:
		if !l.isAttached() || session.console != current.console || !session.route.ServesAlike(current.route) {
			session.conn.HangUp("a reload has changed its route")
		}
	}
}
