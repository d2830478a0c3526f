// Study measures the estimator's accuracy and coverage by simulation, and prints
// the Markdown tables of docs/accuracy.md. Run it from the repository's root:
//
//	go run ./internal/cmd/study [flags] STUDY...
//
// Every run is seeded, so a table is the same on any number of cores.
package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/model"
)

// settings are the flags that every study reads.
type settings struct {
	runs, events, workers int
	seed                  uint64
	rows                  *regexp.Regexp
	data                  string
	verbose               bool
	tuning                model.Tuning
}

var studies = map[string]func(settings) error{
	"stream":     streamStudy,
	"families":   familiesStudy,
	"kinds":      kindsStudy,
	"large":      largeStudy,
	"shards":     shardsStudy,
	"anytime":    anytimeStudy,
	"derived":    derivedStudy,
	"drift":      driftStudy,
	"late":       lateStudy,
	"dependence": dependenceStudy,
	"auto":       autoStudy,
	"windows":    windowsStudy,
	"tastes":     tastesStudy,
	"paper":      paperStudy,
}

func main() {
	var s settings
	flag.IntVar(&s.runs, "runs", 0, "runs a row (default: each row's own)")
	flag.IntVar(&s.events, "events", 0, "events a run (default: each row's own)")
	flag.IntVar(&s.workers, "workers", runtime.GOMAXPROCS(0), "runs at a time")
	flag.Uint64Var(&s.seed, "seed", 1, "the first run's seed")
	flag.StringVar(&s.data, "data", "../shared/data", "the folder of real tables; rows whose table it lacks are left out")
	flag.BoolVar(&s.verbose, "v", false, "also print each parameter's figures")
	flag.IntVar(&s.tuning.Pilot, "pilot", 0, "tuning: the pilot's size")
	flag.IntVar(&s.tuning.Draws, "draws", 0, "tuning: accepted draws")
	flag.Float64Var(&s.tuning.Step, "step", 0, "tuning: the step's constant")
	flag.Float64Var(&s.tuning.Decay, "decay", 0, "tuning: the step's exponent")
	rows := flag.String("rows", "", "run only the rows whose names match this regular expression")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: study [flags] STUDY...\nstudies: %s\n", strings.Join(slices.Sorted(maps.Keys(studies)), ", "))
		flag.PrintDefaults()
	}
	flag.Parse()
	var err error
	s.rows, err = regexp.Compile(*rows)
	if err != nil || flag.NArg() == 0 || slices.ContainsFunc(flag.Args(), func(name string) bool { return studies[name] == nil }) {
		flag.Usage()
		os.Exit(2)
	}
	for _, name := range flag.Args() {
		if err := studies[name](s); err != nil {
			fmt.Fprintf(os.Stderr, "study %s: %v\n", name, err)
			os.Exit(1)
		}
		fmt.Println()
	}
}
