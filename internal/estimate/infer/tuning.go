package infer

const (
	// slopeStep is the step, in standard errors, of the delta method's differences.
	slopeStep = 1e-4
	// unmoved is the relative change under which a quantity counts as constant
	// along a direction that the events say nothing about: rounding, and no more.
	unmoved = 1e-7
	// A linear function counts as moving along such a direction if its slope
	// there is over cancelled times the slope's terms, and a change of about the
	// parameter's own size would move it by its interval's radius over negligible.
	cancelled, negligible = 1e-6, 20

	// anytimeShare is the share of α that the confidence sequence spends. It is
	// tight for a known variance, so the rest is set aside for the error in se.
	// With an se 10% too small, a 95% sequence then fails in 4.6% of the runs, and
	// without that in 8.4% (TestTheAnytimeIntervalSurvivesAnUnderstatedError).
	anytimeShare = 0.5

	// chanceGap is the gap between the path's standard error and the sandwich
	// that chance allows, over the root of the bridge's length. The path's has a
	// relative error of about 0.87 over that root, so this is over 4 of them.
	chanceGap = 4
)

// Shocks common to a time. `study dependence` measures what these achieve.
const (
	// The path's variance is the mean square of its slowWaves slowest waves: few
	// enough to see a shock that lasts a tenth of the stream, and enough to make
	// an interval only 9% wider than with a known variance.
	slowWaves = 12
	// Short shocks show more clearly in more waves, so there are bands of them, each twice the one before.
	bands = 4
	// falseShocks is the chance that independent events pass one band's limit. It
	// is small because a report has many quantities, and `se` should be precise.
	falseShocks = 1e-4
)

// The judgement of a covariance.
const (
	// It is weakly identified when its margin is under clearMargin standard
	// errors, for then an interval reaches the boundary, where it does not hold.
	clearMargin = 2.5
	// Part of that allows for a model that is wrong, which errors by person do already. Of those it takes
	// clearOfPersons. Swissmetro is 2.5 of them from singular, and was otherwise `ok` or not by its seed.
	clearOfPersons = 2.0
	// It is secure from secureMargin of them, when further events will hardly make it weak.
	secureMargin = 5
	// A weak one is singular when its margin is under SingularMargin. So is any under hopelessMargin, a correlation
	// of about 0.999. The margin's error shrinks with it there, and one stream in ten with a singular truth said `ok`.
	SingularMargin, hopelessMargin = 0.02, 0.001
	// It is weakly identified too when, in some direction, the prior has over
	// priorShare of the curvature or simulation over noiseShare of the variance.
	priorShare, noiseShare = 0.3, 0.7
	// Random coefficients are weakly identified when Estimate.tasteError is over looseTastes. In
	// 150 fits each, intervals covered 0.95 where it was about 0.24, and 0.92 where it was about 0.28.
	// A bound down there would pass just the fits that came out too low, whose intervals covered 0.89.
	looseTastes = 0.4
)

// The test for drift. `study drift` measures its power and its false alarms.
const (
	// A run is allowed falseAlarms over all its reports, which are worth at most
	// looks independent ones.
	falseAlarms, looks = 0.005, 100
	// heavyTails raises the threshold, as a path with heavy-tailed steps wanders
	// further than its limit does.
	heavyTails = 1.2
)
