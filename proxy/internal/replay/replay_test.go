package replay

import (
	"io"
	"strings"
	"testing"

	"github.com/naoproxy/naoproxy/internal/testkit"
	"github.com/naoproxy/naoproxy/policy"
)

func TestCheck(t *testing.T) {
	p, err := policy.Load("default")
	testkit.Check(t, err)
	for _, c := range []struct{ name, trace, complaint string }{
		{"the same", "host > proxy a<LF>\nproxy > client a<CR>\nproxy > client <LF>", ""},
		{"other bytes", "host > proxy a\nproxy > client b", `t:2:1: the client gets "a", where the file has "b"`},
		{"output that never comes", "host > proxy a\nproxy > client ab", `gets nothing more, where the file has "b"`},
		{"output that is not expected", "host > proxy ab\nproxy > client a", `gets "b", where the file has nothing`},
		{"a hidden 255", "client > proxy a<0xff>b\nproxy > host <hidden x3>", ""},
		{"a hidden 255 counted twice", "client > proxy a<0xff>b\nproxy > host <hidden x4>", "<hidden x1>"},
		{"nothing expected", "# a comment", "nothing to check"},
		{"a gap", "gap: \nproxy > client a", "cannot check past this gap"},
	} {
		got := ""
		if err := Run(io.Discard, "t", strings.NewReader(c.trace), p, true); err != nil {
			got = err.Error()
		}
		if (got == "") != (c.complaint == "") || !strings.Contains(got, c.complaint) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.complaint)
		}
	}
}

func TestTimeRunsOnPastMidnight(t *testing.T) {
	p, err := policy.Parse("p", []byte("to_client: {rate: 1}"))
	testkit.Check(t, err)
	var out strings.Builder
	trace := "23:59:59.500 host > proxy ab\n00:00:01.000 client > proxy x"
	testkit.Check(t, Run(&out, "t", strings.NewReader(trace), p, false))
	if want := "00:00:00.500 proxy > client  b\n00:00:01.000 client > proxy  x"; !strings.Contains(out.String(), want) {
		t.Errorf("got\n%s", &out)
	}
}
