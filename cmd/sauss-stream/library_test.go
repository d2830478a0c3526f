package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/recursion"
)

func TestCommandsReadAStateThatTheLibrarySaved(t *testing.T) {
	events := inScratch(t)
	putFile(t, "first.jsonl", events[:700]...)
	putFile(t, "rest.jsonl", events[700:]...)
	invoke(t, "replay first.jsonl --model m.yaml --save file.state", "").exits(exitDone)
	est, err := recursion.Restore([]byte(getFile(t, "file.state")), recursion.Options{})
	if err != nil {
		t.Fatal(err)
	}
	bare, err := est.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	putFile(t, "bare.state", string(bare))
	for _, line := range []string{"replay rest.jsonl --model m.yaml --resume ", "predict rest.jsonl --json --state "} {
		if got, want := invoke(t, line+"bare.state", "").exits(exitDone), invoke(t, line+"file.state", "").exits(exitDone); got.stdout != want.stdout {
			t.Errorf("%s: the bare state gives\n%s\nand the file\n%s", line, got.stdout, want.stdout)
		}
	}
}

func TestRemediesNameTheFlags(t *testing.T) {
	events := inScratch(t)
	putFile(t, "log.jsonl", strings.Join(events, ""), strings.Repeat("{}\n", 200))
	for line, want := range map[string]string{
		"replay log.jsonl --model m.yaml --json --save s":        "--rejects",
		"replay log.jsonl --model m.yaml --trace --method paper": "`fit --method paper`",
	} {
		reports := invoke(t, line, "").exits(exitDone).reports()
		if warnings := fmt.Sprint(reports[len(reports)-1].Warnings); strings.Count(warnings, want) != 1 {
			t.Errorf("%s: the warnings are %s", line, warnings)
		}
	}
	putFile(t, "seed.yaml", getFile(t, "m.yaml"), "seed: 1\n")
	invoke(t, "fit log.jsonl --model seed.yaml", "").exits(exitUsage, "--seed")

	putFile(t, "wide.jsonl", invoke(t, "simulate --design D1 --alternatives 12 --events 20 --model-out wide.yaml", "").exits(exitDone).stdout)
	if table := invoke(t, "replay wide.jsonl --model wide.yaml --method paper", "").stdout; !strings.Contains(table, "more; --all lists them") {
		t.Errorf("the table is\n%s", table)
	}
}
