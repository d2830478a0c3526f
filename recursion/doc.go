// Package recursion estimates a model from a stream of events, or from a fixed
// sample. It does no I/O and reads no clock.
//
// Make an [Estimator] with [New], give it events with [Estimator.Add], and ask
// for a [Report] at any time. [Fit] estimates from a fixed sample, [Merge] joins
// estimators of disjoint events, and [Restore] reads a saved one.
//
// docs/methods.md gives the formulas, and docs/architecture.md the order in
// which to read the code.
package recursion
