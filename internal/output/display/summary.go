package display

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// Status says in words whether r's intervals can be used.
func Status(r *recursion.Report) string {
	switch r.Status {
	case recursion.WarmingUp:
		if pilot := int64(r.Diagnostics.Pilot); pilot > r.Events {
			return fmt.Sprintf("warming up: provisional until %s", Counted(pilot, "event"))
		}
		return "warming up: provisional"
	case recursion.Unreliable:
		return "unreliable: do not trust the intervals; see the warnings"
	default:
		return Text(string(r.Status))
	}
}

// Reasons splits r's rejections by reason, as in "2 bad_value, 1 malformed".
func Reasons(r *recursion.Report) string {
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(r.RejectedBy)) {
		if n := r.RejectedBy[reason]; n > 0 {
			parts = append(parts, Count(n)+" "+Text(string(reason)))
		}
	}
	return strings.Join(parts, ", ")
}

// Method describes how r was computed.
func Method(r *recursion.Report) string {
	s := Percent(r.Level) + " " + Text(r.Interval) + " intervals"
	if slices.ContainsFunc(r.Parameters, func(p recursion.Parameter) bool { return p.SECluster != nil }) {
		s += ", clustered"
	}
	switch r.Likelihood {
	case recursion.Joint:
		s += ", each person's joint likelihood"
	case recursion.PerEvent:
		s += ", each event's own likelihood"
	}
	if r.Method == recursion.Paper {
		s += ", the paper's method"
	}
	if r.Diagnostics.Shards > 1 {
		s += ", " + Counted(int64(r.Diagnostics.Shards), "shard")
	}
	return s
}

// Likelihood gives a fit's log-likelihood and criteria, and is empty for a stream.
func Likelihood(r *recursion.Report) string {
	if r.LogLik == nil {
		return ""
	}
	if r.AIC == nil {
		return "weighted log-likelihood " + Fixed(r.LogLik, 2)
	}
	return fmt.Sprintf("log-likelihood %s, AIC %s, BIC %s", Fixed(r.LogLik, 2), Fixed(r.AIC, 2), Fixed(r.BIC, 2))
}

// Span says which events a window has, as in "2026-03-01 to 2026-03-08". It is empty if that is not known.
func Span(w *recursion.Window) string {
	switch {
	case w.From != nil && w.To != nil:
		const day = 24 * time.Hour
		layout, zone := time.DateTime, " UTC"
		if w.From.Truncate(day).Equal(*w.From) && w.To.Truncate(day).Equal(*w.To) {
			layout, zone = time.DateOnly, ""
		}
		return w.From.UTC().Format(layout) + " to " + w.To.UTC().Format(layout) + zone
	case w.FirstEvent > 0:
		return "from event " + Count(w.FirstEvent)
	}
	return ""
}

// Brief returns a list without the entries of the errors' covariance, for a table that is an aside.
func Brief(list []recursion.Parameter) []recursion.Parameter {
	return slices.DeleteFunc(slices.Clone(list), func(p recursion.Parameter) bool { return isCovariance(p.Name) })
}

// SplitCovariance separates the entries of the errors' covariance, of which
// there can be thousands, from the other parameters.
func SplitCovariance(parameters []recursion.Parameter) (others, covariance []recursion.Parameter) {
	i := len(parameters)
	for i > 0 && isCovariance(parameters[i-1].Name) {
		i--
	}
	return parameters[:i], parameters[i:]
}

func isCovariance(name string) bool {
	kind, rest, _ := strings.Cut(name, ":")
	return (kind == "omega" || kind == "rho") && strings.Contains(rest, ":")
}
