package mle

// The search for a maximum. Tolerances are in twice the log-likelihood still to
// gain, in which 1 is one standard error in one direction. The figures are from
// the tests of this package, where 8,000 events of design D3 take 7 passes.
const (
	// A pilot's search ends under looseBase + loosePer·p, for p parameters: about
	// a fifth of a standard error in each. The recursion or Newton's steps do the rest.
	looseBase, loosePer, looseIterations = 0.2, 0.03, 80

	// floorShare is the share of the coefficients' information at 0 that is added
	// to the curvature. Under separation the outer product vanishes faster than
	// the score, and without a floor the steps explode.
	floorShare = 0.02

	// Most of the way is gone on one event in warmUpShare, if that leaves
	// warmUpEvents and warmUpPer for each parameter, to warmUpSlack times the tolerance.
	// Without that, D3 takes 21 passes.
	warmUpShare, warmUpEvents, warmUpPer = 8, 200, 10
	warmUpSlack, warmUpIterations        = 10, 40
	// The prior is at first worth one event in warmUpPrior. While the coefficients are too small, the likelihood
	// rises toward a singular covariance, where the score is so noisy that the search cannot find its way back.
	// With strong effects among 6 alternatives, half of the searches otherwise ended there.
	warmUpPrior = 50

	// memory is the number of secant pairs of limited-memory BFGS. A pair is kept
	// if it shows at least leastCurvature of the curvature that was assumed. They
	// cost a right model a few passes, and take a wrong one from 130 to 20.
	memory, leastCurvature = 8, 1e-3

	// Far from the top the covariance's curvature means little, so the prior's is
	// added, weighted as one event in dampingShare. That weight falls to the
	// slope over dampingSlope, and counts as gone under dampingSlope tolerances.
	// Without it, a search near a singular covariance takes a fifth more passes.
	dampingShare, dampingSlope = 10, 4

	// Near a singular covariance a simulated gradient's noise is nearly the whole of the outer product, which is 1 for
	// each parameter. So when a step leaves a gradient under noisiestPer at over noisyProgress of what it was, its noise
	// is measured, at the first of every stallsPerLook such steps. The search ends within noiseMargin times that.
	// Near a singular covariance it otherwise takes 107 passes instead of 14.
	noisiestPer, noisyProgress, stallsPerLook, noiseMargin = 1.5, 0.6, 3, 2
	// When no step gains, the search has still converged if the gradient is
	// within stuckSlack tolerances and one unit for each parameter.
	stuckSlack = 10

	// A line search makes at most linePasses passes, and shortens the step to
	// between shortestCut and longestCut of itself, as is usual in backtracking.
	linePasses, shortestCut, longestCut, shortestStep = 6, 0.1, 0.5, 1e-12
	// towardSingular is the most by which one step may lower the log prior, times
	// the root of its weight, so that it goes only part of the way to the boundary.
	// Without that, a covariance that nothing identifies runs to the boundary, and is reported as singular.
	towardSingular = 0.5
)

// A coefficient is separated when its standard error has grown errorGrowth times
// from its value at 0, and it lies over farOut of the old errors from 0 but under
// stillUnsure of the new ones. A strong effect that is real is many errors from 0.
const (
	errorGrowth, farOut, stillUnsure = 6, 2, 3
	// ridge keeps vanished information invertible.
	ridge = 1e-9
)

// The exact search for separation. A step's size is its change in a contrast, which is about 1 in a separated direction.
const (
	// It first tries separationGlance events, and spends up to separationWork
	// multiplications on each of at most separationSteps steps.
	separationGlance, separationWork, separationSteps = 2000, 100_000_000, 30
	// A step under settledStep is at the maximum. One that lowers no contrast by
	// over roundedStep of its size lowers none but for rounding.
	settledStep, roundedStep = 1e-3, 1e-7
)

// One event dominates a sample when it has over dominantShare of the information
// in some direction. surprisingShare is enough if so improbable an event is
// expected less than surprising times in the sample, as there will be worse.
const dominantShare, surprisingShare, surprising = 0.4, 0.05, 0.01

// The budgets of a fit, in scores. A probe takes up to p exact scores, or 2p simulated ones.
const (
	// Newton's steps need only a rough Hessian, unless one event dominates it. The
	// gain is slight: over 30 seeds on Swissmetro, the worst parameter ends 0.034
	// standard errors from the maximum, and 0.041 without the larger budget.
	newtonBudget, dominatedBudget = 8000, 100_000
	// The standard errors need a precise one. The paper's method spends less on
	// simulated probes, which would outlast the fit itself.
	errorsBudget, paperErrorsBudget = 400_000, 50_000
	// Errors that the report will say not to trust need less.
	untrustedBudget = 100_000
	// Under fewestProbes, or 2 for each parameter, probes are too few to tell anything.
	fewestProbes = 200
	// The simulation noise is measured on repeatEvents, or repeatsPer for each parameter.
	repeatEvents, repeatsPer = 4000, 20
	// A small sample spends what is left of its budget on more draws for each
	// score: budgetDraws vectors if the budget just covers it, and at most mostErrorDraws.
	budgetDraws, mostErrorDraws = 4, 512
	// A score over improbableLength for each parameter is taken exactly, where it
	// can be. Those few would carry most of the simulation noise.
	improbableLength = 10
)

// Newton's steps at the end of a fit. Lengths are in standard errors.
const (
	// noiseShare is the algorithm's largest share of a standard error, in any
	// direction. It widens an interval by 0.02%.
	noiseShare = 0.02
	// At most mostDraws are spent on an event in one step, drawsPerPass at a time
	// and in whole vectors of the kernels.
	mostDraws, drawsPerPass, vectorDraws = 1 << 14, 256, 16
	// A large sample spends newtonDraws on a step in all, and at least ampleDraws on each event. Its noise
	// may then pass noiseShare, and its errors include that. 25,000 events took minutes without the limit.
	newtonDraws, ampleDraws = 6e7, 1024
	newtonSteps             = 12
	// A step over wildStep for each root parameter has left the quadratic region.
	wildStep = 4
	// The rough Hessian leaves a fraction of each step undone, so the last must be
	// under shortStep beyond its noise. All the draws are spent from nearStep beyond that.
	shortStep, nearStep = 0.1, 0.5
	// With exact scores it may be under shortExactStep, as one more follows on the errors' precise Hessian.
	shortExactStep = 0.3
)

// The search near a singular covariance, where Newton's steps overshoot.
const (
	// With exact scores it goes on under a weaker prior, in events.
	weakPrior                       = 0.08
	exactTolerance, exactIterations = 0.003, 150
	// With simulated ones it keeps the prior, and takes boundaryDraws times the draws.
	boundaryDraws                        = 4
	tightBase, tightPer, tightIterations = 0.05, 0.005, 30
)

// A fit has stalled when twice the log-likelihood still to gain is over 1, plus
// stalledPer for each parameter, plus stalledNoise times what its noise explains.
const stalledPer, stalledNoise = 0.05, 10

// The joint likelihood of each person's choices. Lengths are in standard errors.
const (
	// It needs personsPerParameter, or the scores' outer product has no curvature to offer in some direction.
	personsPerParameter = 2
	// sameWeight is the relative difference within which a person's weights are one, but for their rounding.
	sameWeight = 1e-6
	// Each random coefficient starts with a variance that is about startingSpread of the errors'.
	startingSpread = 0.1
	// The search and the Hessian take searchPoints for each person, and the first of Newton's steps
	// firstPoints. The others take more, up to mostPoints, to bring their noise under jointNoise on average.
	searchPoints, firstPoints, mostPoints, jointNoise = 32, 64, 2048, 0.025
	// The noise is measured on repeatPersons.
	repeatPersons = 100
	// The Hessian's differences have steps of jointReach. It is measured again after
	// a move of staleHessian, and a shorter step than that is the last, of at most jointRounds.
	jointReach, staleHessian, jointRounds = 0.05, 0.5, 8
)
