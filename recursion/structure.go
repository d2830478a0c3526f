package recursion

import (
	"fmt"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
)

// With `covariance: auto` there is a track for each structure, and a report is of
// the richest that its events support. Events are not kept, so a structure that
// may yet be needed must see them all. Most are soon dropped: those simpler than
// one that is secure, and one that is singular.

// addTracks gives a new estimator its tracks.
func (e *Estimator) addTracks() error {
	structures := e.model.Structures()
	if e.method == Paper {
		structures = structures[:1]
	}
	var tracks []*track
	for _, m := range structures {
		if size, coefficients := m.NewScorer().Size(); len(structures) > 1 && size-coefficients > largestAutoShape {
			e.setAside = append(e.setAside, fmt.Sprintf("`%s` has too many parameters to try, %d", m.Spec().Covariance, size-coefficients))
			continue
		}
		t, err := newTrack(m, e.options)
		if err != nil {
			return err
		}
		tracks = append(tracks, t)
	}
	e.setTracks(tracks)
	return nil
}

// tracks lists them from the richest.
func (e *Estimator) tracks() []*track { return append([]*track{e.track}, e.simpler...) }

func (e *Estimator) setTracks(tracks []*track) { e.track, e.simpler = tracks[0], tracks[1:] }

// trackOf returns the track with a covariance, or nil.
func (e *Estimator) trackOf(covariance string) *track {
	tracks := e.tracks()
	if i := slices.IndexFunc(tracks, func(t *track) bool { return t.covariance() == covariance }); i >= 0 {
		return tracks[i]
	}
	return nil
}

// support says how well an estimate, which may be nil, supports the track's structure. why is empty if it does.
func (t *track) support(est *infer.Estimate) (f infer.Fragility, why string) {
	if t.confounded() {
		return infer.Singular, fmt.Sprintf("`%s` cannot be told from random intercepts in single choices", t.covariance())
	}
	if est == nil || est.Events < float64(fewestPerParameter*t.setup.Size) {
		return infer.Weak, fmt.Sprintf("`%s` has too many parameters for the events", t.covariance())
	}
	switch f, seen := est.Fragility(); {
	case f == infer.Singular:
		return f, fmt.Sprintf("`%s` fits best where it is singular, and intervals do not hold there", t.covariance())
	case f == infer.Weak:
		return f, fmt.Sprintf("`%s` is weakly identified (%s)", t.covariance(), seen)
	case t.fit != nil && t.fit.Stalled:
		return infer.Weak, fmt.Sprintf("`%s` stopped short of its maximum", t.covariance())
	default:
		return f, ""
	}
}

// choose keeps the tracks that are still in question. prepare, if not nil, first
// brings each up to date, and is not called for those that are not needed.
// enough is the support from which no simpler one is.
func (e *Estimator) choose(enough infer.Fragility, prepare func(*track)) {
	var kept []*track
	tracks := e.tracks()
	for i, t := range tracks {
		if prepare != nil {
			prepare(t)
		}
		if i == len(tracks)-1 {
			kept = append(kept, t)
			break
		}
		whole := view{Estimator: e.on(t), whole: t.block(), outcomes: e.tally.counts}
		f, why := t.support(whole.estimate())
		// A fit has seen all that it will.
		if f == infer.Singular || t.fit != nil && why != "" {
			e.setAside = append(slices.Clip(e.setAside), why)
			continue
		}
		if t.panes != nil && t.fit == nil {
			f, _ = t.support(whole.latestWindow([]*window.Series{t.panes}).estimate())
		}
		if kept = append(kept, t); f <= enough {
			break
		}
	}
	e.setTracks(kept)
}

// prune drops the tracks that a running stream no longer needs.
func (e *Estimator) prune() {
	if len(e.simpler) > 0 {
		e.collectEffort()
		e.choose(infer.Secure, nil)
	}
}

// on returns e as it would be with t alone. It shares everything.
func (e *Estimator) on(t *track) *Estimator {
	c := *e
	c.track, c.simpler = t, nil
	return &c
}
