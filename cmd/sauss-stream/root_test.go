package main

import (
	"bytes"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

func TestWrongUsageExitsWith2(t *testing.T) {
	inScratch(t)
	putFile(t, "bad.yaml", "alternatives: [a, b]\nchoice: choice\ngenric: [x1]\n")
	for line, want := range map[string]string{
		"replya":                          "replay",
		"replay events.jsonl":             `"model"`,
		"replay -m m.yaml":                "at least one file",
		"replay events.jsonl --modl m":    "did you mean --model?",
		"replay absent -m bad.yaml":       "bad.yaml:3",
		"fit absent -m bad.yaml":          "generic",
		"fit - -m absent.yaml":            "absent.yaml",
		"fit - -m m.yaml --level 95":      "between 0 and 1",
		"fit - -m m.yaml --level NaN":     "between 0 and 1",
		"fit - -m m.yaml --method fast":   "default, paper",
		"fit - -m m.yaml --json --csv -":  "only one",
		"fit - -m m.yaml --save no/state": "no folder",
		"replay - -m m.yaml --http 8080":  "localhost:8080",
		"simulate":                        "--design",
		"simulate extra --design D1":      "extra",
		"simulate --events 1e6":           "plain digits",
		"completion fsh":                  "fsh",
	} {
		if out := invoke(t, line, "").exits(exitUsage, want).stdout; out != "" {
			t.Errorf("%s printed %q", line, out)
		}
	}
	invoke(t, "replay absent.jsonl -m m.yaml", "").exits(exitFailed, "absent.jsonl")
	invoke(t, "replay absent.jsonl -m m.yaml --log-format json", "").exits(exitFailed, `"level":"ERROR"`, "absent.jsonl")
}

func TestFlagsComeFromTheEnvironment(t *testing.T) {
	inScratch(t)
	t.Setenv("SAUSS_MODEL", "m.yaml")
	t.Setenv("SAUSS_LEVEL", "0.9")
	t.Setenv("SAUSS_TRACE_EVERY", "5000")
	if r := invoke(t, "replay events.jsonl", "").report(); r.Level != 0.9 {
		t.Errorf("the level is %v", r.Level)
	}
	if r := invoke(t, "replay events.jsonl --level 0.8", "").report(); r.Level != 0.8 {
		t.Errorf("the environment overrode the command line: %v", r.Level)
	}
	invoke(t, "simulate --design D1 --events 1", "").exits(exitDone)
	t.Setenv("SAUSS_LEVEL", "high")
	invoke(t, "replay events.jsonl", "").exits(exitUsage, "SAUSS_LEVEL")
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"--version":                "sauss-stream ",
		"":                         "Available Commands",
		"completion bash":          "__start_sauss-stream",
		"__complete fit --method=": "paper",
	} {
		if out := invoke(t, line, "").exits(exitDone).stdout; !strings.Contains(out, want) {
			t.Errorf("%q printed %q", line, out)
		}
	}
	for _, cmd := range newRoot().Commands() {
		if out := invoke(t, cmd.Name()+" --help", "").exits(exitDone).stdout; !strings.Contains(out, "Examples:") {
			t.Errorf("%s has no examples", cmd.Name())
		}
	}
}

func TestManualNamesEveryFlag(t *testing.T) {
	manual := getFile(t, "../../docs/commands.md") + getFile(t, "../../docs/formats.md")
	for _, cmd := range newRoot().Commands() {
		if !strings.Contains(manual, "`"+cmd.Name()) {
			t.Errorf("docs/commands.md lacks the command %s", cmd.Name())
		}
		if name := cmd.Name(); name == "replay" || name == "fit" || name == "simulate" {
			cmd.Flags().VisitAll(func(f *pflag.Flag) {
				if !strings.Contains(manual, "`--"+f.Name) {
					t.Errorf("docs/commands.md lacks %s --%s", name, f.Name)
				}
			})
		}
	}
}

func TestOutputsNeverReplaceInputs(t *testing.T) {
	inScratch(t)
	invoke(t, "replay events.jsonl -m m.yaml --save state", "").exits(exitDone)
	if err := os.Link("events.jsonl", "linked"); err != nil {
		t.Fatal(err)
	}
	contents := func() string { return getFile(t, "events.jsonl") + getFile(t, "m.yaml") + getFile(t, "state") }
	before := contents()
	for _, line := range []string{
		"replay events.jsonl --rejects ./events.jsonl", "replay events.jsonl --save linked", "fit events.jsonl --csv events.jsonl",
		"fit events.jsonl --html m.yaml", "replay events.jsonl --resume state --rejects state", "replay events.jsonl --csv out --save ./out",
	} {
		invoke(t, line+" -m m.yaml", "").exits(exitUsage, "file")
	}
	if contents() != before {
		t.Error("an input changed")
	}
}

func TestProgressLineGivesWayToMessages(t *testing.T) {
	var screen bytes.Buffer
	p := &progress{w: &screen}
	p.events.Store(5000)
	if got, want := p.line(1, 4, 2*time.Second), "[######                  ]  25% 5,000 events, 2,500 a second"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	p.fitting(0.5)
	if got := p.line(4, 4, time.Second); !strings.Contains(got, "50% fitting") {
		t.Errorf("got %q", got)
	}
	p.replace("50%")
	say(p, "a\x1bb")
	if got, want := screen.String(), "\r50%\r\r   \ra\\x1bb\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestADurationNeedsItsUnit(t *testing.T) {
	invoke(t, "run --publish-every 5", "").exits(exitUsage, "as in 500ms, 5s or 2m")
}
