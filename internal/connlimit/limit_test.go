package connlimit_test

import (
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
