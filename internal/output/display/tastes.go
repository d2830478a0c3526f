package display

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// Tastes is what `predict --tastes` gives.
type Tastes struct {
	Schema int    `json:"schema"`
	Name   string `json:"name"`
	// Status and Warnings are the estimate's.
	Status   recursion.Status    `json:"status"`
	Events   int64               `json:"events"`
	Rejected int64               `json:"rejected"`
	Skipped  int64               `json:"skipped"`
	Persons  []Person            `json:"persons"`
	Warnings []recursion.Warning `json:"warnings"`
}

// Person is one person's tastes, and the number of choices that they are from.
type Person struct {
	Person  string            `json:"person"`
	Choices int               `json:"choices"`
	Tastes  []recursion.Taste `json:"tastes"`
}

// WriteTable writes the first persons, or all, as aligned plain text. There is at least one.
func (t *Tastes) WriteTable(w io.Writer, all bool, width int) error {
	var b strings.Builder
	b.WriteString(Wrap(Text(fmt.Sprintf("%s: the tastes of %s, from %s; %s rejected, %s skipped", t.Name,
		Counted(int64(len(t.Persons)), "person"), Counted(t.Events, "event"), Count(t.Rejected), Count(t.Skipped))), "", width))
	b.WriteString(Wrap("status "+Status(&recursion.Report{Status: t.Status}), "", width))
	var rows [][]string
	for i, p := range t.Persons {
		if !all && len(rows) > LongList {
			rows = append(rows, []string{"... and " + Counted(int64(len(t.Persons)-i), "more person") + "; --all, --csv and --json give them all"})
			break
		}
		rows = append(rows, nil, []string{fmt.Sprintf("%.40s (%s)", p.Person, Counted(int64(p.Choices), "choice")), "mean", "sd"})
		for _, taste := range p.Tastes {
			precision := PrecisionOf(recursion.Parameter{Estimate: &taste.Mean, SE: &taste.SD})
			rows = append(rows, []string{taste.Name, precision.Format(&taste.Mean), precision.Format(&taste.SD)})
		}
	}
	_, err := io.WriteString(w, b.String()+Grid(rows)+Warnings(t.Warnings, width))
	return err
}

// WriteCSV writes a row for each person. There is at least one.
func (t *Tastes) WriteCSV(w io.Writer) error {
	rows := [][]string{{"person", "choices", "status"}}
	for _, taste := range t.Persons[0].Tastes {
		rows[0] = append(rows[0], TextCell("mean:"+taste.Name), TextCell("sd:"+taste.Name))
	}
	for _, p := range t.Persons {
		row := []string{carriedCell(p.Person), strconv.Itoa(p.Choices), string(t.Status)}
		for _, taste := range p.Tastes {
			row = append(row, NumberCell(&taste.Mean), NumberCell(&taste.SD))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
