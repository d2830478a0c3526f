package recursion

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/model"
)

// diagnose returns the report's warnings. Once one fault explains the estimates,
// it leaves out the tests that the fault would set off too.
func (v view) diagnose(est *infer.Estimate) alerts {
	f := alerts{warnings: []Warning{}}
	v.diagnoseInput(&f)
	if v.span != nil {
		v.diagnoseTimes(&f)
	}
	switch {
	case v.warming:
		v.diagnoseShards(&f)
		if est != nil && est.Events >= float64(max(designEvents, designPerParameter*v.setup.Size)) {
			v.diagnoseDesign(est, &f)
		}
		return f
	case v.span != nil:
	case est == nil || v.events < int64(fewestPerParameter*v.setup.Size):
		f.distrust(CodeWeakIdentification, "The usable events (%d) are too few for the parameters (%d). Collect more, or use a smaller model.", v.events, v.setup.Size)
		return f
	case est.Coordinates == block.Published:
		f.distrust(CodePaperOnStream, "The paper's recursion needs many passes over its data. In one pass its intervals cover far less often than their level says, and it ignores `person` and `window`. Use the default method, or fit a fixed sample.")
		return f
	}
	own := v.diagnoseEstimate(est)
	f.warnings, f.untrusted = append(f.warnings, own.warnings...), f.untrusted || own.untrusted
	if v.passedOver != nil {
		f.note(CodeCovarianceChosen, "The covariance is `%s`, the richest that the events support: %s. The estimates describe the best model of that kind.", v.covariance(), strings.Join(v.passedOver, "; "))
	}
	v.diagnoseShards(&f)
	if v.fit != nil && v.fit.Stalled || v.merged.stalled {
		f.distrust(CodeNotConverged, "The fit stopped short of the likelihood's maximum. With the paper's method, rescale the variables to about 1, raise `updates` under `tuning`, or use the default method; otherwise try a simpler model.")
	}
	switch {
	case v.fit != nil: // the events' order does not matter
	case v.merged.disagree != nil || v.merged.keyed || v.merged.apart:
	case v.tally.sorted():
		f.distrust(CodeNotStationary, "The events seem to be sorted by outcome, which changed only %d times in %d events. A stream must come in an order unrelated to its content. %s", v.tally.switches, v.events, shuffleRemedy)
	case v.span == nil:
		v.diagnoseDrift(est, &f)
	}
	return f
}

// diagnoseEstimate returns the warnings on what the view's own events show.
func (v view) diagnoseEstimate(est *infer.Estimate) (f alerts) {
	if v.span != nil {
		f = v.diagnoseWindow(est)
	} else {
		f = v.diagnoseModel(est)
	}
	if est != nil {
		v.diagnoseTastes(est, &f)
		v.diagnoseWeights(&f)
		v.diagnosePersons(est, &f)
		v.diagnoseCodes(est, &f)
	}
	return f
}

// diagnoseModel returns the warnings on what the events fail to identify.
func (v view) diagnoseModel(est *infer.Estimate) (f alerts) {
	unseen := v.diagnoseUnseen(&f)
	if v.diagnoseDesign(est, &f); len(est.Separated) == 0 && !unseen {
		v.diagnoseCovariance(est, &f)
	}
	return f
}

func (v view) diagnoseShards(f *alerts) {
	var about string
	switch m := v.merged; {
	case m.keyed:
		about = "which outcomes occur"
	case m.apart:
		about = "which covariance the events support"
	case m.disagree != nil:
		about = quoted([]string{v.coordinateName(m.disagree[0])})
	default:
		return
	}
	f.distrust(CodeShardsDisagree, "The shards disagree, most clearly on %s, so each is seeing a biased part of the events. Use one shard, or partition by a key that is unrelated to the outcome.", about)
}

func (v view) diagnoseInput(f *alerts) {
	events, rejected := v.Counts()
	if rejected > 0 && manyRejected*rejected > events+rejected {
		reasons := slices.Sorted(maps.Keys(v.rejectedBy()))
		commonest := slices.MaxFunc(reasons, func(a, b model.Reason) int { return cmp.Compare(v.rejected[a], v.rejected[b]) })
		say, trust := f.note, "The estimates describe only the rest"
		if rejected > events {
			say, trust = f.distrust, "The rest are unlikely to be typical, so the intervals cannot be trusted"
		}
		say(CodeManyRejected, "%d of %d events were rejected, most often as %s. %s. Correct the events or the model file.", rejected, events+rejected, commonest, trust)
	}
	if len(v.withdrawn) > 0 {
		f.note(CodeOutliers, "Some of the pilot's events were rejected only when the others showed them to be absurd: %s.", strings.Join(v.withdrawn, "; "))
	}
	if lost := v.effort.NoAccept; v.method == Default && fewUnaccepted*lost > events {
		f.distrust(CodeSamplerCap, "%d scores reached the cap on proposals with no accepted draw, which biases the estimates. Look for events whose outcome is all but impossible, or use a simpler covariance.", lost)
	}
}

// alerts collects warnings, and whether any says not to trust the intervals.
type alerts struct {
	warnings  []Warning
	untrusted bool
}

func (f *alerts) note(code, format string, args ...any) {
	f.warnings = append(f.warnings, Warning{code, fmt.Sprintf(format, args...)})
}

func (f *alerts) distrust(code, format string, args ...any) {
	f.note(code, format, args...)
	f.untrusted = true
}

// quoted lists the first few names for a message.
func quoted(names []string) string {
	const shown = 6
	var parts []string
	for _, name := range names[:min(len(names), shown)] {
		parts = append(parts, fmt.Sprintf("%q", name))
	}
	if len(names) > shown {
		parts = append(parts, fmt.Sprintf("%d more", len(names)-shown))
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return strings.Join(parts[:len(parts)-1], ", ") + " and " + parts[len(parts)-1]
}
