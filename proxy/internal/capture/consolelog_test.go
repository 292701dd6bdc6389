package capture

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/naoproxy/naoproxy/internal/nvt"
	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

type logRig struct {
	*ConsoleLog
	t      *testing.T
	path   string
	panics int
}

func withLog(t *testing.T, use func(*logRig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &logRig{t: t, path: filepath.Join(t.TempDir(), "log")}
		r.ConsoleLog = NewConsoleLog(NewPool(), r.path, &policy.Output{}, func(cause error) {
			t.Error(cause)
		}, func(string) { r.panics++ })
		defer synctest.Wait()
		defer r.Close()
		use(r)
	})
}

func (r *logRig) shows(text string, thenSilence time.Duration) {
	r.Write([]byte(text), nvt.Window{})
	time.Sleep(thenSilence)
}

// has compares the file, with each time as seconds.
func (r *logRig) has(path, want string) {
	r.t.Helper()
	synctest.Wait()
	data, err := os.ReadFile(path)
	testkit.Check(r.t, err)
	var got string
	for line := range strings.Lines(string(data)) {
		stamp, text, _ := strings.Cut(line, " ")
		at, err := time.Parse(logTime, stamp)
		testkit.Check(r.t, err)
		got += at.Format("5 ") + text
	}
	if got != want {
		r.t.Errorf("the log is\n%q, not\n%q", got, want)
	}
}

func TestTextAfterASilenceGetsItsOwnTime(t *testing.T) {
	withLog(t, func(r *logRig) {
		r.shows("booted\r\n$ ", time.Second)
		r.has(r.path, "0 booted\n0 $ ")
		time.Sleep(11 * time.Second)
		r.shows("re", 600*time.Millisecond)
		r.shows("boot", 5*time.Second)
		r.shows("\r\nbye\r\n", time.Second)
		r.has(r.path, "0 booted\n0 $ \n12 $ reboot\n17 bye\n")
	})
}

func TestNothingThatTheHostPrintsLooksLikeAMark(t *testing.T) {
	withLog(t, func(r *logRig) {
		r.shows("[naoproxy: a]\r\n[nao\u200bproxy\x1b[m: b]\u2028\r\n[naoproxy", 900*time.Millisecond)
		r.shows(": c]", 0)
		r.Mark("true", false)
		r.shows("d\r\n", time.Second)
		r.has(r.path,
			"0 [naoproxy\\: a]\n0 [naoproxy\\: b]\n0 [naoproxy\\: c]\n0 [naoproxy: true]\n0 [naoproxy\\: c]d\n")
	})
}

func TestALineHasTheTimeOfItsStartHoweverItIsRead(t *testing.T) {
	withLog(t, func(r *logRig) {
		time.Sleep(900 * time.Millisecond)
		r.shows("one\r\ntw", 200*time.Millisecond)
		r.shows("o\r\nth", 0)
		r.shows("r", 0)
		r.shows("ee\r\n", time.Second)
		r.has(r.path, "0 one\n0 two\n1 three\n")
	})
}

func TestNoInvisibleCharacterDisguisesAMark(t *testing.T) {
	withLog(t, func(r *logRig) {
		r.shows("[naoproxy\u034f: a]\r\n[n\ufe0faoproxy\ufe0f\u200d\u3164: b] ❤\ufe0f\r\n", time.Second)
		r.has(r.path, "0 [naoproxy\\: a]\n0 [naoproxy\\: b] ❤\ufe0f\n")
	})
}

func TestALineThatAKilledProcessLeftIsEnded(t *testing.T) {
	withLog(t, func(r *logRig) {
		testkit.Check(t, os.WriteFile(r.path, append(appendTime(nil, time.Now()), "login:"...), 0o600))
		r.Mark("the host is connected", true)
		time.Sleep(time.Second)
		r.has(r.path, "0 login:\n0 [naoproxy: the host is connected]\n")
	})
}

func TestALogThatIsMovedMidLineIsRecreated(t *testing.T) {
	withLog(t, func(r *logRig) {
		r.shows("old", 900*time.Millisecond)
		testkit.Check(t, os.Rename(r.path, r.path+".1"))
		r.Check()
		r.has(r.path, "")
		r.shows("er\r\nnew\r\n", time.Second)
		r.has(r.path+".1", "0 old\n")
		r.has(r.path, "1 er\n0 new\n")
	})
}

func TestAFaultInRenderingCostsOnlyPartOfTheLog(t *testing.T) {
	withLog(t, func(r *logRig) {
		r.lines.renderer = nil
		r.shows("lost\r\n", 0)
		r.shows("kept\r\n", time.Second)
		r.has(r.path, "0 [naoproxy: part of the log is missing here]\n0 kept\n")
		if r.panics != 1 {
			t.Errorf("%d faults were reported", r.panics)
		}
	})
}
