package logqueue

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/sirupsen/logrus"
)

func TestAStuckLogDropsLinesAndSaysHowMany(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		q := New(&logrus.Logger{Out: writer, Level: logrus.InfoLevel, Formatter: &logrus.TextFormatter{}})
		const kept, extra = capacity + 1, 7 // one is in the writer's hands
		for i := range kept + extra {
			q.Log(logrus.InfoLevel, fmt.Sprint("line-", i), nil)
			synctest.Wait()
		}
		q.Flush() // it must give up
		if q.Dropped() != extra {
			t.Errorf("%d lines were dropped, want %d", q.Dropped(), extra)
		}
		lines := bufio.NewScanner(reader)
		for i := range kept {
			if lines.Scan(); !strings.HasSuffix(lines.Text(), fmt.Sprint("line-", i)) {
				t.Fatalf("line %d is %q", i, lines.Text())
			}
		}
		if lines.Scan(); !strings.HasSuffix(lines.Text(), fmt.Sprint("dropped=", extra)) {
			t.Errorf("the last line is %q", lines.Text())
		}
	})
}

// A stamp is a hook that adds a field, as one that names the host would.
type stamp struct{}

func (stamp) Levels() []logrus.Level { return logrus.AllLevels }

func (stamp) Fire(entry *logrus.Entry) error {
	entry.Data["stamp"] = true
	return nil
}

func TestAHookMayAddToALineWithNoFields(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var text strings.Builder
		logger := logrus.New()
		logger.SetOutput(&text)
		logger.AddHook(stamp{})
		q := New(logger)
		q.Log(logrus.InfoLevel, "line", nil)
		if q.Flush(); !strings.HasSuffix(text.String(), "msg=line stamp=true\n") {
			t.Errorf("the log has %q", text.String())
		}
	})
}
