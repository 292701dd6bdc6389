package hub

// A keyboard knows whose input a console listens to. It has one owner, who gives the window size and answers the host's
// queries. The owner may also keep the others from typing.
type keyboard struct {
	owner     *client // nil if no client may type
	exclusive bool    // whoever types first keeps it
	kept      bool    // the owner has done so, and has not released it
	inFile    bool    // the owner is one end of a file transfer
	turns     uint64  // counts keys, to tell who has typed last
	lastHeard uint64  // the number of the client that has, unless it has released the keyboard since
}

// mayType reports whether a client's keys count. A transfer keeps the others out only while its data is moving.
func (k *keyboard) mayType(client *client, dataIsMoving bool) bool {
	return !client.Watches && (client == k.owner || !k.kept && (!k.inFile || !dataIsMoving))
}

// claim records that a client has typed, and reports whether that is news. The client becomes the next owner, unless it
// has closed its side.
func (k *keyboard) claim(typist *client, clients []*client) (isNews bool) {
	if !typist.halfClosed {
		k.turns++
		typist.lastKey = k.turns
		if k.exclusive && k.keeper() != typist {
			revokeAllBut(typist, clients)
		}
		k.kept = k.exclusive
	}
	isNews, k.lastHeard = k.lastHeard != typist.number, typist.number
	return isNews
}

// take is claim for a client that asks for the keyboard, whoever has it.
func (k *keyboard) take(typist *client, clients []*client) (isNews bool) {
	revokeAllBut(typist, clients)
	return k.claim(typist, clients)
}

// release lets the others type, and reports whether this client was keeping them from that.
func (k *keyboard) release(client *client) (wasKept bool) {
	if wasKept = k.keeper() == client; wasKept {
		k.kept = false
	}
	return wasKept
}

// next returns who should be the owner: the client that typed last, or else the earliest that may type.
func (k *keyboard) next(clients []*client) (next *client) {
	for _, client := range clients {
		if client.mayType() && (next == nil || client.lastKey > next.lastKey) {
			next = client
		}
	}
	return next
}

// keeper returns the owner if it keeps an exclusive keyboard, and otherwise nil.
func (k *keyboard) keeper() *client { return k.ownerIf(k.kept) }

// fileOwner returns the owner if it is one end of a file transfer, and otherwise nil.
func (k *keyboard) fileOwner() *client { return k.ownerIf(k.inFile) }

// shown returns who is said to have the keyboard, or nil.
func (k *keyboard) shown() *client { return k.ownerIf(k.kept || !k.exclusive) }

func (k *keyboard) ownerIf(holds bool) *client {
	if holds {
		return k.owner
	}
	return nil
}

// revokeAllBut has every other client's session drop the keys that it still holds for pacing.
func revokeAllBut(keeper *client, clients []*client) {
	for _, client := range clients {
		if client != keeper {
			client.revoked.Store(true)
		}
	}
}
