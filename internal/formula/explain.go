package formula

import (
	"fmt"
	"math"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/expr"
)

// Explain gives the cause of u and its remedy. where names its row, as in ` for "bus"`, or is empty.
func (p *Plan) Explain(u *Undefined, values []float64, where string) string {
	var reads []string
	for _, i := range u.Fields {
		reads = append(reads, p.Fields[i].Name+" is "+p.show(values[p.Fields[i].At(u.Row)]))
	}
	subject := fmt.Sprintf("%q", u.Text)
	if u.Title != "" {
		subject = fmt.Sprintf("%s, which is %.200q,", u.Title, u.Text)
	}
	with := ""
	if u.Title != "" && reads != nil {
		with = ", where " + strings.Join(reads, " and ")
	}
	var remedy string
	switch _, isText := expr.HashOf(u.Value); {
	case math.IsNaN(u.Value):
		return fmt.Sprintf("%s is undefined%s%s; correct the data or the expression, or leave such events out with keep", subject, where, with)
	case u.Output.Categories != nil:
		remedy = "that is not one of its categories, so add it under categories"
	case isText:
		remedy = "a number is needed, so send one, or list its values under categories"
	case u.Output == p.Weight && u.Value < 0:
		remedy = "a weight cannot be negative, so correct it at the source"
	default:
		remedy = fmt.Sprintf("that is beyond the limit of %g, so correct it at the source", MaxValue)
	}
	return fmt.Sprintf("%s is %s%s%s; %s", subject, p.show(u.Value), where, with, remedy)
}

func (p *Plan) show(x float64) string {
	switch _, isText := expr.HashOf(x); {
	case math.IsNaN(x):
		return "missing"
	case p.Spells(x):
		return fmt.Sprintf("%q", p.texts[x])
	case isText:
		return "a text"
	}
	return fmt.Sprint(x)
}
