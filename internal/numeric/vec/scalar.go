package vec

import "math"

// The scalar twins of gen/math.go.

// word returns 32 random bits for a counter: a Weyl sequence that starts at the
// key's low half, mixed with its high half.
func word(key uint64, counter uint32) uint32 {
	x := uint32(key) + counter*weyl
	x = (x ^ x>>16 ^ uint32(key>>32)) * mixer1
	x = (x ^ x>>15) * mixer2
	return x ^ x>>15
}

// boxMuller turns each lane's two words into two independent standard normal
// numbers. The angle covers half a circle, and the radius takes its sign from a
// spare bit. Short loops without calls let the processor overlap the lanes.
func boxMuller(cos, sin *vector, radial, angular *[lanes]uint32) {
	for i, w := range radial {
		cos[i], sin[i] = split(float32(int32(w>>1))*0x1p-31 + 0x1p-32)
	}
	for i := range cos {
		cos[i] = -2 * logOf(cos[i], sin[i])
	}
	for i, w := range radial {
		cos[i] = math.Float32frombits(math.Float32bits(sqrt(cos[i])) ^ w<<31)
	}
	for i, w := range angular {
		r, x := cos[i], float32(int32(w))*0x1p-32
		y := x * x
		cos[i] = r * (cos0 + y*cos1 + y*y*(cos2+y*(cos3+y*cos4)))
		sin[i] = r * x * (sin0 + y*sin1 + y*y*(sin2+y*(sin3+y*sin4)))
	}
}

// roundNormals makes a round's numbers for one coordinate.
func roundNormals(dst []float32, key uint64, round, coordinate int) {
	var radial, angular [lanes]uint32
	counter := uint32((round*MaxDim + coordinate) * roundSize)
	for lane := range uint32(lanes) {
		radial[lane], angular[lane] = word(key, counter+lane), word(key, counter+lanes+lane)
	}
	boxMuller((*vector)(dst), (*vector)(dst[lanes:]), &radial, &angular)
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// log is the natural logarithm of a positive number that is not subnormal.
func log(x float32) float32 { return logOf(split(x)) }

// split writes x as 2^e·(1+f), with 1+f from √½ to √2.
func split(x float32) (e, f float32) {
	b := math.Float32bits(x)
	n := int32(b-rootHalfBits) >> 23
	return float32(n), math.Float32frombits(b-uint32(n)<<23) - 1
}

func logOf(e, f float32) float32 {
	y := f * f
	return e*math.Ln2 + f*(log0+y*(log2+y*(log4+y*log6))+f*(log1+y*(log3+y*(log5+y*log7))))
}

// density is φ(t), for t from 0 to densityLimit.
func density(t float32) float32 { return power(t * t * (-0.5 * math.Log2E)) }

// power is 2^x/√(2π), for x from −120 to 0.
func power(x float32) float32 {
	n := int32(x - 0.5)
	f := x - float32(n)
	p := exp0 + f*(exp1+f*(exp2+f*(exp3+f*(exp4+f*exp5))))
	return math.Float32frombits(math.Float32bits(p) + uint32(n)<<23)
}

// tailRatio returns Φ(-t)/φ(t) as a fraction, for t ≥ 0.
func tailRatio(t float32) (num, den float32) {
	if t > ratioLimit {
		t = ratioLimit
	}
	return num0 + t*(num1+t*(num2+t*(num3+t*num4))), den0 + t*(den1+t*(den2+t*(den3+t*(den4+t*den5))))
}

// inverseMills is φ(a)/Φ(a), held above 1e-18 so that no product of two is subnormal.
func inverseMills(a float32) float32 {
	if a < 0 {
		num, den := tailRatio(-a)
		return max(den/num, -a)
	}
	num, den := tailRatio(a)
	phi := density(min(a, productLimit))
	return phi * den / (den - phi*num)
}

func dot(x, y []float32) (sum float32) {
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// addScaled adds a·x to dst.
func addScaled(dst []float32, a float32, x []float32) {
	for i, v := range x[:len(dst)] {
		dst[i] += a * v
	}
}
