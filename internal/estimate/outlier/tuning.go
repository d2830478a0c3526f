package outlier

const (
	// usualPercentile is the percentile of a value's magnitudes that counts as
	// usual: high enough for a skewed variable, and untouched by a few absurd values.
	usualPercentile = 90
	// Under fewestValues magnitudes the median is used instead. Above
	// sampledValues an even subset is, which places the percentile well enough.
	fewestValues, sampledValues = 20, 256

	// A value is suspect from suspectUsual times the usual and suspectPeak times
	// the largest so far. Incomes and prices can get there, so it takes a long
	// score as well to reject it.
	suspectUsual, suspectPeak = 20, 2
	// A value is absurd from absurdUsual times the usual and absurdPeak times the
	// largest so far: the size of a slip in units, such as grams for kilograms.
	absurdUsual, absurdPeak = 1000, 30

	// FirstLook is the number of events from which a guard first learns, so that
	// the worst values are rejected at once even during a pilot. So few may not
	// be typical, and until the pilot is full all limits are leniency times as far.
	FirstLook, leniency = 64, 100
)

// Codes for no value.
const (
	// A value is far off from farRanges times the rest's range beyond it. 99 on a
	// scale of 0 to 20 is, and the largest of a skewed variable all but never.
	farRanges = 3
	// Codes are in at most one event in fewShare. More are a level of the variable.
	fewShare = 3
	// They are taken for a new level once their Crowding reaches crowded, which takes hundreds in a row.
	crowded = 1000
	// There may be codesAtEnd at each end, such as 997, 998 and 999, and mostCodes are followed.
	codesAtEnd, mostCodes = 3, 8
)
