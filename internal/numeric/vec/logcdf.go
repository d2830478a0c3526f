package vec

// LogCDF writes log Φ(a) to logCDF and φ(a)/Φ(a) to mills, element by element.
// Both must be at least as long as a, and either may be a itself.
//
// The relative error is below 1e-6 for a < 1 and grows as a² to 2e-5 at
// a = 12.5, beyond which both results are 0. logCDF overflows below -2e19.
func LogCDF(logCDF, mills, a []float32) {
	logCDF, mills = logCDF[:len(a)], mills[:len(a)]
	if active == pureGo {
		logCDFGo(logCDF, mills, a)
		return
	}
	whole := len(a) &^ (lanes - 1)
	if whole > 0 {
		logCDFVectors(logCDF, mills, a[:whole])
	}
	if whole < len(a) {
		var rest, restMills vector
		copy(rest[:], a[whole:])
		logCDFVectors(rest[:], restMills[:], rest[:])
		copy(logCDF[whole:], rest[:])
		copy(mills[whole:], restMills[:])
	}
}

func logCDFGo(logCDF, mills, a []float32) {
	for i, x := range a {
		switch {
		case x > densityLimit:
			logCDF[i], mills[i] = 0, 0
		case x < 0:
			num, den := tailRatio(-x)
			m := max(den/num, -x)
			logCDF[i], mills[i] = -0.5*x*x-logRoot2Pi-log(m), m
		default:
			num, den := tailRatio(x)
			phi := density(x)
			tail := phi * num / den
			p := 1 - tail
			// The second term restores what the rounding of p lost.
			logCDF[i], mills[i] = log(p)+((1-p)-tail), phi/p
		}
	}
}
