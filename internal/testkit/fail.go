package testkit

import (
	"os"
	"testing"
)

// Check ends the test at an error.
func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Skip skips a test for something that the machine lacks. It fails instead where everything is meant to be there.
func Skip(t *testing.T, why string) {
	t.Helper()
	if os.Getenv("REQUIRE_PEERS") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}
