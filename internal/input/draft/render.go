package draft

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	plainWord = regexp.MustCompile(`^([A-Za-z_][A-Za-z0-9_.]*|-?[1-9][0-9]{0,8}|0)$`)
	// Some readers of YAML take these for booleans or for no value.
	yamlWord = regexp.MustCompile(`^(?i:null|true|false|yes|no|on|off|y|n)$`)
)

// quote returns a user's text as a YAML scalar on one line, which is also safe
// in a comment and on a terminal. Go's escapes are among YAML's.
func quote(text string) string {
	if plainWord.MatchString(text) && !yamlWord.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func flowList(items []string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = quote(item)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

func flowMap(keys, values []string) string {
	pairs := make([]string, len(keys))
	for i, key := range keys {
		pairs[i] = quote(key) + ": " + quote(values[i])
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

func (g *guess) columnsOf(v *variable) string {
	var rows, names []string
	for r, c := range v.columns {
		if c != nil && g.rows[r] != g.outside {
			rows, names = append(rows, g.rows[r]), append(names, c.name)
		}
	}
	return quote(v.name) + ": " + flowMap(rows, names)
}

// page is a model file being written.
type page struct{ strings.Builder }

// comment writes text, in which users' words are quoted, as wrapped comment lines.
func (p *page) comment(indent, text string) {
	const width = 100
	line := "#" + indent
	for word := range strings.SplitSeq(text, " ") {
		if len(line)+len(word) >= width && len(line) > len(indent)+3 {
			p.WriteString(line + "\n")
			line = "#" + indent + "  "
		}
		line += " " + word
	}
	p.WriteString(line + "\n")
}

func (p *page) key(key, value, comment string) {
	const column = 44
	line := key + ": " + value
	switch {
	case comment == "":
		p.WriteString(line + "\n")
	case len(line) < column:
		fmt.Fprintf(&p.Builder, "%-*s # %s\n", column, line, comment)
	default:
		fmt.Fprintf(&p.Builder, "# %s\n%s\n", comment, line)
	}
}

func (p *page) block(key string, entries []string, comment string) {
	if len(entries) > 0 {
		p.key(key, "", comment)
		p.WriteString("  " + strings.Join(entries, "\n  ") + "\n")
	}
}

func (g *guess) render(s *sample, name string) string {
	p := new(page)
	extent, unit := "all", "messages"
	if s.partial {
		extent = "the first"
	}
	if s.isTable {
		unit = "rows"
	}
	p.comment("", fmt.Sprintf("A draft from %s %d %s of %s. Check every guess.", extent, s.rows, unit, quote(name)))
	p.comment("", "Layout: "+g.layout+"."+g.tried)
	for _, task := range g.tasks {
		p.WriteString("#\n")
		p.comment("", "CHECK: "+task+".")
	}
	p.WriteString("\n")
	p.key("family", g.family, "")
	if g.unlabelled {
		p.key("alternatives", "any", "guess: offers without names, in any number")
	} else if g.rows != nil {
		p.key("alternatives", flowList(g.rows), "guess: the first is the base")
	}
	switch g.family {
	case "mnp":
		p.key("choice", quote(g.outcome), "guess: what was chosen")
	case "ranked":
		p.key("rank", quote(g.outcome), "guess: each alternative's place")
	default:
		p.key("outcome", quote(g.outcome), "guess")
	}
	if g.outside != "" {
		p.key("outside", quote(g.outside), "guess: it has no attributes, and is always on offer")
	}
	for _, s := range g.settings {
		p.key(s.key, s.value, s.comment)
	}
	g.renderVariables(p)
	g.renderOmissions(p)
	return p.String()
}

func (g *guess) renderVariables(p *page) {
	var perRow, single, columns, categories []string
	for _, v := range g.candidates {
		switch {
		case !v.used:
			continue
		case v.perRow():
			perRow = append(perRow, v.name)
		default:
			single = append(single, v.name)
		}
		if v.mapped {
			columns = append(columns, g.columnsOf(v))
		}
		if v.categories != nil {
			categories = append(categories, quote(v.name)+": "+flowList(v.categories))
		}
	}
	p.WriteString("\n")
	if g.unlabelled {
		p.key("generic", flowList(perRow), "guess: vary by offer, one coefficient each")
	} else if g.rows != nil {
		p.key("generic", flowList(perRow), "guess: vary by alternative, one coefficient each")
		p.key("specific", "[]", "move one here for a coefficient per alternative")
		p.key("individual", flowList(single), "guess: the same for every alternative")
	} else {
		p.key("variables", flowList(single), "guess")
	}
	p.block("columns", columns, "guess: where each value is found")
	p.block("categories", categories, "guess: the first is the reference")
	switch {
	case len(g.rows) <= 2 || g.unlabelled:
	case g.numbered || len(g.rows) > mostCorrelated || g.isLarge():
		p.key("covariance", "independent", "quick to fit; auto finds the richest that the data support")
	case len(perRow) == 0:
		p.key("covariance", "independent", "correlations need a variable that varies by alternative")
	default:
		p.key("covariance", "auto", "or full, factor, diagonal, independent")
	}
}

// renderOmissions lists the columns that were left out, together where the reason is the same.
func (g *guess) renderOmissions(p *page) {
	var reasons []string
	names := map[string][]string{}
	for _, o := range g.leftOut {
		if !slices.Contains(reasons, o.why) {
			reasons = append(reasons, o.why)
		}
		names[o.why] = append(names[o.why], quote(fmt.Sprintf("%.200s", o.name)))
	}
	if len(reasons) > 0 {
		p.WriteString("\n# Left out:\n")
	}
	for _, why := range reasons {
		p.comment("  ", strings.Join(names[why], ", ")+": "+why)
	}
}
