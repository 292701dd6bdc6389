package pager

import (
	"regexp"
	"testing"
)

func TestPrompts(t *testing.T) {
	for _, prompt := range []string{
		" --More-- ", "<--- More --->", "---(more 83%)---", "--- more --- ", "--More--(5%)",
		"--More-- (53% of 290 bytes)", "--More-- or (q)uit",
		"  ---- More ( Press 'Q' to break ) ----", "--More-- (q) quit (u) pageup (/) search (n) repeat",
		"-- More (Ctrl-C to abort) --",
		"More: <space>,  Quit: q or CTRL+Z, One line: <return> ", "Press any key to continue (Q to quit)",
		"-- [Q quit|D dump|down]",
		"CTRL+C ESC q Quit SPACE n Next Page ENTER Next Entry a All", "Press <SPACE> to continue or <Q> to quit:",
		"-- MORE --, next page: Space, next line: Enter, quit: Control-C",
	} {
		if !IsPrompt([]byte(prompt)) {
			t.Errorf("%q is no prompt", prompt)
		}
		for i := 3; i < len(prompt); i++ {
			if start := []byte(prompt[:i]); !MayStartPrompt(start) {
				t.Errorf("%q cannot start a prompt", start)
			}
		}
	}
}

func TestWhatIsNeverAnswered(t *testing.T) {
	for _, line := range []string{
		"[confirm]", "Reload? (y/n)", "Press any key to continue", "more$ ", "r1-more-#", "--more--#", "Tell me more",
		"--More-- text", "see --More--",
		"--More-- continue? (y/n)", "Press any key to erase the flash (Q to quit)",
		"Press any key to continue, or Ctrl-C to abort",
		"-- [Q quit|D dump|C-z pause]", "-- more details on this key follow --", "lines 1-24", "--More--(END)",
	} {
		if IsPrompt([]byte(line)) {
			t.Errorf("%q is a prompt", line)
		}
	}
	for _, line := range []string{"r1# ", "$ ", "login: ", "Password:", "<HUAWEI>", "> ", "mikrotik>"} {
		if MayStartPrompt([]byte(line)) {
			t.Errorf("%q would be delayed", line)
		}
	}
}

func TestMayStart(t *testing.T) {
	pattern := regexp.MustCompile(`(?i)^(page \d+.|next)\?$`)
	for text, want := range map[string]bool{"Pa": true, "page 12": true, "next?": true, "next??": false, "r1#": false} {
		if MayStart(pattern, []byte(text)) != want {
			t.Errorf("%q: want %t", text, want)
		}
	}
}
