package hessian

// The figures below are from the tests of this package.

const (
	// Flat is the least share of the outer product that a Hessian is allowed in
	// any direction. Its inverse scales every step, so a noisy eigenvalue near 0
	// would send θ far off.
	Flat = 0.02

	// A probe is summed with between fewestWeights and mostWeights weights: its
	// own, and random signs that sample its error. A large matrix shows its error
	// in one sample, so there are about sampledRows rows in all.
	fewestWeights, mostWeights, sampledRows = 2, 6, 200

	// shrinkage is the multiple of the probes' squared error that James and
	// Stein's rule takes from the squared gap. At 1, half of all right models
	// would keep some of the noise. At 2, none of 100 did.
	shrinkage = 2
	// edgePower makes an eigenvalue count for four fifths once it is half as far
	// again as the edge of the noise's spectrum. With one flat direction in 12,
	// that cuts the estimate's error from 0.98 of the probes' to 0.42.
	edgePower = 4
	// clearBelief is the share of the gap that must survive shrinkage for the
	// model to count as misspecified.
	clearBelief = 0.5

	// evenShare is the part of an event's chance of being sampled that does not
	// depend on its score. It keeps every weight under twice that of an even sample.
	evenShare = 0.5

	// Reach is the step of a simulated score's central difference, in standard
	// errors of the pilot or the fit. Its noise jumps wherever a proposal's fate
	// changes, so the step must be long.
	Reach = 0.7
	// exactReach is the step of an exact score's forward difference, likewise.
	exactReach = 0.005
	// shortestStep ends the search for a step that keeps the covariance valid.
	shortestStep = 1e-12
)
