package recursion

import "time"

// The constants of the default method on a stream. t counts a stage's events,
// n₀ its pilot's, and p the parameters. A score's length is its squared length
// in the preconditioner's metric, which is p on average. heuristics_test.go,
// noisy_test.go and stage_test.go show what each rule is for, and docs/accuracy.md
// what they achieve together.

// The pilot.
const (
	// n₀ is pilotPerParameter·p, and at least shortestPilot: enough for the
	// likelihood to be nearly quadratic where the recursion starts. With factor
	// loadings that takes pilotPerLoading·p.
	pilotPerParameter, pilotPerLoading, shortestPilot = 500, 2000, 10_000
	// A factor model is warned of a pilot under fewestPerLoading for each parameter of its covariance. Among
	// 64 alternatives with unequal loadings, the covariances' intervals hold from there (the study `large`).
	fewestPerLoading = 700
	// pilotBytes bounds the held events' values, unless shortestPilot needs more.
	pilotBytes = 32 << 20
	// Events of unlabelled offers are large and informative, so pilotBytes ends their
	// pilot from fewestInPilot·p on. Their size is added up every weighEvery events.
	fewestInPilot, weighEvery = 20, 64
	// A pilot that proves too short grows once, to pilotGrowth times its length.
	// One sign is a Hessian under wellCurved of the outer product in some direction.
	pilotGrowth, wellCurved = 4, 0.7

	// The pilot's probes take about the time of pilotProbePasses passes over its
	// events, and number at most pilotProbes. A long pilot has shown that it needs more.
	pilotProbePasses, pilotProbes    = 3, 1000
	longProbePasses, longPilotProbes = 4, 16_000
	// One event in repeatShare, and at least pilotRepeats, is scored twice to
	// measure the simulation noise.
	repeatShare, pilotRepeats = 8, 1000

	// carriedEvents is the past's worth, in events, in a new stage's curvature. It
	// gives a step to the coefficients on which the new stage itself is silent.
	carriedEvents = 20
)

// The step, γ = (c/n₀)(t/n₀)^−a. With P the inverse Hessian, γ = 1/t would keep
// the iterate itself efficient. Averaging needs a < 1, so both stay near that: a
// θ that wanders more biases the average, as the score is not linear.
const (
	// After 20 n₀ events of a binary choice, the iterate's squared distance from the
	// estimate is 0.03 of the estimate's variance. It is 2.8 with c = 0.3, 1.3 with
	// c = 4, and 0.8 with a = 0.6 (TestTheIterateStaysNearTheEstimate).
	defaultStep, defaultDecay = 1.1, 0.95

	// longestScore bounds a score's length, as a multiple of t. One event then
	// moves the estimate by at most three model-based standard errors.
	longestScore = 9

	// The covariance is factored every refactorEvents events, or refactorPerRow
	// for each alternative, which keeps that cost small beside the scores'. After
	// a short pilot θ moves faster, so it is done refactorsPerPilot times in n₀ events.
	refactorEvents, refactorPerRow, refactorsPerPilot = 128, 32, 10
	// A move that lowers one event's worth of the log prior by over towardSingular
	// goes too far toward a singular covariance. It is halved, at most halvings times.
	towardSingular, halvings = 0.5, 10
)

// The preconditioner.
const (
	// renewalGrowth is the factor by which t grows between preconditioners, so that
	// their number is logarithmic and each rests on most of the events.
	renewalGrowth = 1.5

	// The draws double, up to mostDraws times the first, while simulation is over
	// noisyShare of the score's variance.
	noisyShare, mostDraws = 0.05, 4

	// scoresPerProbe·p is about the cost of a probe, in scores.
	scoresPerProbe = 3
	// Between two renewals stageRepeats events are scored twice, or repeatsPer·p,
	// but no more than mostRepeated of them.
	stageRepeats, repeatsPer, mostRepeated = 1000, 40, 0.1
	// A model is badly wrong when its Hessian is under badlyCurved of the outer
	// product in some direction.
	badlyCurved = 0.5
)

// probeBudget is the probes wanted between two renewals, and the most time that
// they may take, as a multiple of the steps'.
type probeBudget struct{ probes, time float64 }

// While a model seems right the probes only watch for the opposite. Once it is
// wrong, the standard errors rest on them.
var (
	rightModel      = probeBudget{200, 0.2}
	wrongModel      = probeBudget{3000, 1}
	badlyWrongModel = probeBudget{30_000, 4}
)

// The end of a stage.
const (
	// For a reason that can recur, a stage ends only if it has one in
	// shortestStage of all the events. Stages then grow, and are few. Without
	// that, a flag that comes every 1,000 events starts two pilots each time.
	shortestStage = 16

	// Information has surged when the CUSUM of the scores' lengths over
	// surgeFactor times the typical reaches t. It takes surgeEvents events at
	// least, as each counts for no more than t/surgeEvents.
	surgeFactor, surgeEvents = 1.5, 16
	// It has faded when, in some direction, the rate since the last renewal is
	// under fadedShare of the rate before, by over fadedMargin of the Hessian.
	fadedShare, fadedMargin = 0.1, 0.01

	// A score along an unidentified direction is news when it is over newsShare
	// of a typical one, and of its own terms. Less may be float32's rounding.
	newsShare = 1e-3
	// A frozen coefficient wakes at a score whose square is wakeShare of the mean
	// square at the start of the pilot's search: an outcome that it failed to predict.
	wakeShare = 0.05

	// leastRecentShare limits the widening of a factor model's errors, which are
	// divided by the recent share of information. Without that widening, the
	// covariances' 95% intervals covered 0.85 at 64 alternatives.
	leastRecentShare = 0.3
)

// largestAutoShape is the most covariance parameters that `auto` tries: a full
// covariance of 16 alternatives, or one factor of 64. A pilot of more takes minutes.
const largestAutoShape = 130

// Persons.
const (
	// Intervals are widened noticeably under fewPersons equally active persons. Under
	// fewestPersons, or fewestBehind for one coefficient, they rest on those few being typical.
	fewPersons, fewestPersons, fewestBehind = 30, 10, 4
)

// Windows.
const (
	// A window is thin under thinPerParameter·p events, where its sandwich is too
	// noisy. One that is suggested has amplePerParameter·p, and lasts longestSuggested at most.
	thinPerParameter, amplePerParameter = 30, 200
	longestSuggested                    = 3650 * 24 * time.Hour
	// A window inside a pilot is fitted on its own from fittedPerParameter·p events.
	fittedPerParameter = 100
	// A coefficient that first varies under a window starts with the curvature of
	// ridgeEvents events, which keeps its first steps short.
	ridgeEvents = 10
	// calendarMarks to twice as many times are kept, which is as fine as a path.
	calendarMarks = 128
)

// Reports.
const (
	// A report during a pilot fits an even subset: provisionalWork/p events, or
	// provisionalPerParameter·p up to provisionalMost, and at least provisionalFewest.
	// Its time then hardly grows with the pilot.
	provisionalWork, provisionalPerParameter = 100_000, 20
	provisionalFewest, provisionalMost       = 1000, 4000
	// fewestAdded held events are needed before they join a past. Fewer would add
	// little, and could give a new variable a wild interval.
	fewestAdded = 100

	// Under fewestPerParameter·p events, no interval is trusted.
	fewestPerParameter = 5
	// A pilot names unidentified variables once it has designEvents events, and
	// designPerParameter·p. Before that a rare category may just not have come.
	designEvents, designPerParameter = 500, 20
	// Far-off values decide a coefficient when they have over decidingShare of its variance.
	decidingShare = 0.5
	// Rejections get a warning above one event in manyRejected.
	manyRejected = 20
	// Scores without an accepted draw are biased, and tolerated up to one in fewUnaccepted.
	fewUnaccepted = 1000
	// describedWithdrawals is the number of withdrawn events that a warning describes.
	describedWithdrawals = 3

	// Events are sorted when the outcome changes under 1/sortedBelow as often as chance would have it.
	sortedBelow = 50
	// Shards are keyed by outcome when one has never seen an outcome that, at the
	// rate of them all, it would have seen keyedAbove times.
	keyedAbove = 200
)
