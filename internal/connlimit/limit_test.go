package connlimit_test

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/internal/connlimit"
)

type conn struct{ closed bool }

func (c *conn) Close() error {
	c.closed = true
	return nil
}

func TestANewcomerWaitsForALeaverOrTheEndOfAGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limit, start := connlimit.New(2), time.Now()
		var silent, honest, third, fourth conn
		limit.Add(&silent, time.Minute)
		limit.Add(&honest, time.Minute)
		time.AfterFunc(time.Second, func() { limit.Remove(&honest) })
		if limit.Add(&third, time.Minute); time.Since(start) != time.Second || silent.closed || honest.closed {
			t.Errorf("the third got in after %s; closed: %v, %v", time.Since(start), silent, honest)
		}
		if limit.Add(&fourth, time.Minute); time.Since(start) != time.Minute || !silent.closed || third.closed {
			t.Errorf("the fourth got in after %s; closed: %v, %v", time.Since(start), silent, third)
		}
	})
}

func TestRoomIsMadeFromTheSilentAndThenFromTheCrowd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limit, alone, crowd := connlimit.New(5), netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")
		var lone, far, near, moving, silent conn
		join := func(c *conn, from netip.Addr, steps int) {
			limit.Add(c, time.Second)
			for range steps {
				limit.Advance(c, from, time.Second)
			}
		}
		join(&lone, alone, 1)
		join(&far, crowd, 5)
		join(&near, crowd.Next(), 2)
		join(&moving, crowd, 3)
		time.Sleep(time.Minute)
		join(&silent, alone, 0)
		join(new(conn), netip.MustParseAddr("192.0.2.2"), 1)
		if !silent.closed || near.closed {
			t.Errorf("first closed: the silent one %v, the least advanced of the crowd %v", silent, near)
		}
		join(new(conn), netip.MustParseAddr("192.0.2.3"), 1)
		limit.Advance(&moving, crowd, time.Minute)
		time.AfterFunc(time.Minute/2, func() { limit.Remove(&moving) })
		join(new(conn), alone, 0)
		if !near.closed || lone.closed || far.closed || moving.closed {
			t.Errorf("then closed: near %v, lone %v, far %v, moving %v", near, lone, far, moving)
		}
	})
}
