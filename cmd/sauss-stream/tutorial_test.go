package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

var rewriteTrips = flag.Bool("rewrite-trips", false, "write the tutorial's table again")

const tripsFile = "../../examples/coach/trips.csv"

// coachTrips simulates the tutorial's table, at the true values that its last section gives.
func coachTrips() string {
	r, b := rng.New(2), new(strings.Builder)
	b.WriteString("booking,customer,channel,income,railcard,mode,fare.car,fare.coach,fare.rail,minutes.car,minutes.coach,minutes.rail\n")
	for booking := range 2400 {
		customer := r.Uint64() % 600
		own := rng.New(rng.Key(7, customer))
		income, railcard, hasCar := math.Round(45*math.Exp(0.4*own.Normal())), own.Float64() < 0.3, own.Float64() < 0.7
		fare := [3]float64{math.Round(20 + 16*r.Float64()), float64(8 + 2*(r.Uint64()%9)), math.Round(24 + 30*r.Float64())}
		minutes := [3]float64{math.Round(90 + 60*r.Float64()), math.Round(120 + 60*r.Float64()), math.Round(60 + 40*r.Float64())}
		best, chosen := math.Inf(-1), 0
		for j, constant := range [3]float64{0, -0.4, -0.2} {
			cost := fare[j]
			if railcard && j == 2 {
				cost *= 2.0 / 3
			}
			if u := constant - 4*cost/income - 0.015*minutes[j] + r.Normal()/math.Sqrt2; u > best && (hasCar || j > 0) {
				best, chosen = u, j
			}
		}
		channel, car := "web", fmt.Sprint(fare[0], ",%v,%v,", minutes[0])
		if r.Float64() < 0.08 { // staff ride the coach for nothing
			channel, chosen = "staff", 1
		}
		if !hasCar {
			car = "NA,%v,%v,NA"
		}
		fmt.Fprintf(b, "%d,c%03d,%s,%v,%s,%s,%s,%v,%v\n", 5001+booking, customer, channel, income, map[bool]string{true: "yes", false: "no"}[railcard],
			[3]string{"car", "coach", "rail"}[chosen], fmt.Sprintf(car, fare[1], fare[2]), minutes[1], minutes[2])
	}
	return b.String()
}

var (
	fenced   = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	argument = regexp.MustCompile(`"[^"]*"|\S+`)
)

// TestTutorial runs the tutorial as its reader would. A yaml block is saved under
// the name in its first line, and each line of a text block must be in the output of the commands before it.
func TestTutorial(t *testing.T) {
	if *rewriteTrips {
		putFile(t, tripsFile, coachTrips())
	}
	page, trips := getFile(t, "../../docs/tutorial.md"), getFile(t, tripsFile)
	if trips != coachTrips() {
		t.Error("the table is not the one that is simulated here; run this test with -rewrite-trips")
	}
	t.Chdir(t.TempDir())
	putFile(t, "trips.csv", trips)
	var output strings.Builder
	commands := 0
	for _, block := range fenced.FindAllStringSubmatch(page, -1) {
		switch text := block[2]; block[1] {
		case "yaml":
			putFile(t, strings.Fields(text)[1], text)
		case "sh":
			output.Reset()
			for line := range strings.Lines(strings.ReplaceAll(text, "\\\n", "")) {
				args := argument.FindAllString(line, -1)
				for i := range args {
					args[i] = strings.Trim(args[i], `"`)
				}
				if commands++; args[0] != "sauss-stream" || execute(context.Background(), args[1:], nil, &output, &output) != exitDone {
					t.Fatalf("%s%s", line, &output)
				}
			}
		case "text", "csv":
			for line := range strings.Lines(text) {
				if where := map[string]string{"text": output.String(), "csv": trips}[block[1]]; !hasLineLike(where, line) {
					t.Errorf("no line like %q in\n%.4000s", line, where)
				}
			}
		}
	}
	if commands < 4 {
		t.Errorf("only %d commands were found", commands)
	}
}

// hasLineLike allows numbers to differ by 1%, or by 2 in their last digit, as they may on another processor.
func hasLineLike(text, line string) bool {
	want := strings.Fields(line)
	for candidate := range strings.Lines(text) {
		got := strings.Fields(candidate)
		same := len(got) >= len(want)
		for i := 0; same && i < len(want); i++ {
			x, errX := strconv.ParseFloat(strings.TrimPrefix(got[i], "±"), 64)
			y, errY := strconv.ParseFloat(strings.TrimPrefix(want[i], "±"), 64)
			_, decimals, _ := strings.Cut(want[i], ".")
			same = got[i] == want[i] || errX == nil && errY == nil && math.Abs(x-y) <= max(0.01*math.Abs(y), 2*math.Pow10(-len(decimals)))
		}
		if same {
			return true
		}
	}
	return false
}
