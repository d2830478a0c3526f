package window

// Steps is the number of panes in a window, which slides by one at a time. Saved states depend on it.
const Steps = 8

// The clock.
const (
	// It is the median of ClockEvents times, so that 16 misdated events in a row
	// leave it alone. It is read after every readEvery, which costs little.
	ClockEvents, readEvery = 33, 16
	// A window closes when the clock is past its end by its length over graceShare:
	// about a minute for an hour, and under three hours for a week.
	graceShare = 64
)

// A window's estimate.
const (
	// A score's squared length counts as information up to longScore times the
	// typical, and the map restores the rest from the whole stream.
	longScore = 20
	// Under a wrong model a few events have most of a window's outer product, and
	// little of its Hessian. One event then counts for at most one in tamedEvents of a
	// window's, but at least shortScore times the typical. Without that, a quarter of
	// the London trips was 4 standard errors from its fit. It is no free gift: the more
	// is restored from the whole stream, the less a window sees its own information change.
	tamedEvents, shortScore = 200, 1.5
	// A coefficient is separated when oneSided of its scores' size has one sign.
	oneSided = 0.99
)

// Following a moving target. `study windows` measures what these achieve.
const (
	// The scores are summed in batches of batchEvents, over Horizons horizons: from
	// fewestBatches, and each four times the one before. A jump shows in the short
	// ones, and a slow trend in the long.
	Horizons, batchEvents, fewestBatches = 6, 32, 16
	// A steady stream shows a lag about falseLags times for each event, horizon and direction.
	falseLags = 1e-9
	// The variance of a batch is the mean over varianceBatches. The first guess is worth firstBatches.
	varianceBatches, firstBatches = 128, 8
	// The new memory is that of an estimate with an error as large as the lag, and at
	// least shortestMemory events. The step is haste over it. At 1 it would be
	// efficient, but far too slow once new tastes have halved the information.
	shortestMemory, haste = 16, 2
	// A lag in the first suddenHorizons is a jump. The curvature on the way is taken to
	// be unsure by bend times the lag, as it is in a binary choice, which has the
	// worst. Without that, the window after a jump of 60% there was 3 standard errors off.
	suddenHorizons, bend = 2, 5
	// One step changes its own event's log-likelihood by about longestStep at most.
	longestStep = 0.3
	// A batch's sum is cut to wildBatch standard deviations, so that it takes five
	// batches to show a lag. A few households' rare choices can fill three or four.
	wildBatch = 3.5
)
