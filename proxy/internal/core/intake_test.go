package core

import (
	"fmt"
	"testing"

	"github.com/naoproxy/naoproxy/policy"
)

func TestTheIntakeQueuesClassifiedPiecesInOrder(t *testing.T) {
	const willBinary, doBinary = "\xff\xfb\x00", "\xff\xfd\x00"
	r := newRig(t, "extends: default", 64, false)
	r.feed(policy.ToHost, []byte(doBinary), false)
	stream := r.session.Stream(policy.ToClient)
	stream.in.feed([]byte("a\xff\xf1*\x18B0"+willBinary+"b\xff\xfa\x18"), false, 0)
	for stream.in.hasInput() {
		if err := stream.in.readEvent(); err != nil {
			t.Fatal(err)
		}
		stream.out.queue.own()
	}
	got, names := "", map[pieceKind]string{
		text: "text", command: "command", fileData: "file", wireData: "opaque", openCommand: "open",
	}
	for _, p := range stream.out.queue.pieces {
		got += fmt.Sprintf("%s(%s) ", names[p.kind], p.bytes)
	}
	want := "text(a) command(\xff\xf1) text(*\x18) file(B0) command(" + willBinary + ") opaque(b) open(\xff\xfa\x18) "
	if got != want {
		t.Errorf("got %q\nwant %q", got, want)
	}
}
