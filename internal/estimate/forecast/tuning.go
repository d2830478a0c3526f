package forecast

// Live scenarios.
const (
	// The subsample starts to thin after denseStream events, or after denseFit
	// while θ stands still: a fit's events, or a pilot's, have cost far more already.
	denseStream, denseFit = 500, 10_000
	// It thins to one event in sparsest. With three or four alternatives a
	// prediction is by quadrature, and costs as much as many steps.
	sparsest, sparsestOfThree, sparsestOfFour = 64, 256, 512
	// A pane aims at sampledInPane events, so that a window of eight has over
	// fewestSampled. It thins further every densePane, in case it grows large.
	sampledInPane, densePane = 32, 256
	// fewestSampled is the effective number of events that an interval needs.
	fewestSampled = 100
	// maxScenarioGradients bounds scenarios × outcomes × parameters, so that
	// the state fits in a broker's message.
	maxScenarioGradients = 20_000
	// curvatureShare is the standard error allowed for a linear correction, as
	// a share of it. It matters only when θ has moved far since the first events.
	curvatureShare = 0.25
)

// Predictions for given events.
const (
	// Elasticities' gradients come from a subsample that starts to thin after
	// denseSlopes events. With 300, standard errors at six alternatives were off
	// by up to a third.
	denseSlopes = 10_000
	// They cost two scores for each pair of alternatives, so they are left out
	// beyond slopesUpTo alternatives or maxSlopeNumbers numbers.
	slopesUpTo, maxSlopeNumbers = 16, 1 << 22

	// The first event's simulated gradients take firstDraws or, in a choice,
	// firstWork over the squared number of alternatives. Their noise averages out,
	// so the n-th takes 1/n of that, down to fewestDraws.
	firstDraws, firstWork, fewestDraws = 4096, 1 << 20, 256
	// An elasticity's gradient takes one draw in slopeShare, down to fewestSlopeDraws.
	slopeShare, fewestSlopeDraws = 4, 32
)
