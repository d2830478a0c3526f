package hessian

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
	// would keep some of the noise.
	shrinkage = 2
	// edgePower makes an eigenvalue count almost fully once it is half as far
	// again as the edge of the noise's spectrum.
	edgePower = 4
	// clearBelief is the share of the gap that must survive shrinkage for the
	// model to count as misspecified.
	clearBelief = 0.5

	// evenShare is the part of an event's chance of being sampled that does not
	// depend on its score. It keeps every weight under twice the mean one.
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
