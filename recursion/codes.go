package recursion

// The values of a [Warning]'s Code. docs/report.md explains each, and says
// which make a report [Unreliable]. Later versions may add others.
const (
	// CodeWeakIdentification: the events say too little about some parameter.
	CodeWeakIdentification = "weak_identification"
	// CodeBoundary: the best-fitting covariance is singular, or nearly.
	CodeBoundary = "boundary"
	// CodeSeparation: some parameter has no finite estimate.
	CodeSeparation = "separation"
	// CodeNotStationary: earlier and later events disagree.
	CodeNotStationary = "not_stationary"
	// CodeShardsDisagree: each shard sees a biased part of the events.
	CodeShardsDisagree = "shards_disagree"
	// CodeManyRejected: over 5% of the events were rejected.
	CodeManyRejected = "many_rejected"
	// CodeOutliers: events were withdrawn from a pilot.
	CodeOutliers = "outliers"
	// CodeSamplerCap: too many scores had no accepted draw.
	CodeSamplerCap = "sampler_cap"
	// CodeNotConverged: a fit stopped short of the maximum.
	CodeNotConverged = "not_converged"
	// CodePaperOnStream: the paper's method had only one pass.
	CodePaperOnStream = "paper_on_stream"
	// CodeFewPersons: a few persons made most of the choices.
	CodeFewPersons = "few_persons"
	// CodePersonsUnknown: some events do not say who chose.
	CodePersonsUnknown = "persons_unknown"
	// CodeMissingCode: a repeated far-off value, such as 999, decides a coefficient.
	CodeMissingCode = "missing_code"
	// CodeCovarianceChosen: `covariance: auto` has set a richer structure aside.
	CodeCovarianceChosen = "covariance_chosen"
	// CodeMayBeZero: a random coefficient's standard deviation may be 0.
	CodeMayBeZero = "sd_may_be_zero"
	// CodePerEvent: a fit with `random` and `person` did not use the joint likelihood.
	CodePerEvent = "per_event_likelihood"
	// CodeShortPilot: a stream's pilot was too short for the intervals of a factor covariance.
	CodeShortPilot = "short_pilot"
	// CodeThinWindow: the window has too few events for the model.
	CodeThinWindow = "thin_window"
	// CodeEventTimes: some events were late, misdated or without a time.
	CodeEventTimes = "event_times"

	// CodeSortedMerge: a topic's partitions were merged in an order that follows the outcome.
	CodeSortedMerge = "sorted_merge"
	// CodeClockSkew: one partition's timestamps run ahead of the others', or behind them.
	CodeClockSkew = "clock_skew"
	// CodeOpenTransaction: a producer's open transaction holds a partition back.
	CodeOpenTransaction = "open_transaction"
	// CodePartitionUnreachable: no leader answers for some partition.
	CodePartitionUnreachable = "partition_unreachable"
	// CodeBeginningGone: a topic's oldest events were deleted before the group started.
	CodeBeginningGone = "beginning_gone"
	// CodeEventsLost: events were deleted before they were read.
	CodeEventsLost = "events_lost"

	// CodeExtrapolation: a [Prediction] is for values far beyond the estimate's events.
	CodeExtrapolation = "extrapolation"
	// CodeEmptyChoiceSet: a scenario of a [Prediction] leaves events nothing to choose.
	CodeEmptyChoiceSet = "empty_choice_set"
)
