package modelfile

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// maxNodes bounds the values read from a file, which aliases can multiply.
const maxNodes = 100_000

// decoder fills a struct from YAML nodes. Unlike the library's, it keeps labels
// such as no and 01 as they were written, and notes where everything stood.
type decoder struct {
	Places
	top   reflect.Type
	nodes int
}

func isEmpty(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Style == 0 && n.Value == "" }

// isNull also counts the words for nothing, which in a list are labels.
func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func unalias(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (d *decoder) decode(v reflect.Value, n *yaml.Node, at path) *Fault {
	if d.nodes++; d.nodes > maxNodes {
		return at.faultAt(n.Line, "the file holds more than %d values, counting each use of an alias; shorten it", maxNodes)
	}
	n = unalias(n)
	switch v.Kind() {
	case reflect.Struct, reflect.Map:
		return d.mapping(v, n, at)
	case reflect.Slice:
		return d.list(v, n, at)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return d.decode(v.Elem(), n, at)
	default:
		return decodeScalar(v, n, at)
	}
}

// Every is the key under which a bare list stands, where one may be given for all the variables.
const Every = "*"

func (d *decoder) mapping(v reflect.Value, n *yaml.Node, at path) *Fault {
	if n.Kind != yaml.MappingNode && at.String() == "missing" {
		n = &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{{Kind: yaml.ScalarNode, Value: Every, Line: n.Line}, n}}
	}
	if n.Kind != yaml.MappingNode {
		return at.faultAt(n.Line, "%s: entries of the form name: value are wanted here; indent them on the lines below, with a space after each colon", at)
	}
	for pair := range slices.Chunk(n.Content, 2) {
		keyNode, value := unalias(pair[0]), pair[1]
		key, line := strings.TrimSpace(keyNode.Value), pair[0].Line
		if keyNode.Kind != yaml.ScalarNode {
			return at.faultAt(line, `a key must be a plain name; put text with braces or brackets in "quotes"`)
		}
		var target reflect.Value
		if v.Kind() == reflect.Map {
			target = reflect.New(v.Type().Elem()).Elem()
		} else if key, target = fieldOf(v, key); !target.IsValid() {
			return append(slices.Clone(at), key).faultAt(line, "%s", d.unknownKey(v, key, at))
		}
		here := append(slices.Clone(at), key)
		if first, twice := d.lines[here.id()]; twice {
			return here.faultAt(line, "%s is given twice, here and on line %d; keep one", here, first)
		}
		d.lines[here.id()], d.keys[at.id()] = line, append(d.keys[at.id()], key)
		if isEmpty(value) && v.Kind() == reflect.Map {
			if at.String() == "compute" && strings.Contains(key, ")") {
				return here.faultAt(line, "compute: a comma inside {braces} ends an entry; put the expression in 'quotes', or each entry on a line of its own")
			}
			return here.faultAt(line, "%s has no value; give it one after a colon and a space, or remove it", here)
		}
		if isNull(value) && v.Kind() == reflect.Struct {
			continue
		}
		if fault := d.decode(target, value, here); fault != nil {
			return fault
		}
		if v.Kind() == reflect.Map {
			if v.IsNil() {
				v.Set(reflect.MakeMap(v.Type()))
			}
			v.SetMapIndex(reflect.ValueOf(key), target)
		}
	}
	return nil
}

var keySpelling = strings.NewReplacer("-", "_", " ", "_")

// fieldOf returns a key's proper spelling and its field, which is invalid if there is none.
func fieldOf(v reflect.Value, key string) (string, reflect.Value) {
	for f, field := range v.Fields() {
		if KeyOf(f) == keySpelling.Replace(Fold(key)) {
			return KeyOf(f), field
		}
	}
	return key, reflect.Value{}
}

// otherWords maps what the paper and other tools call a key to its name here.
var otherWords = map[string]string{
	"alts": "alternatives", "choices": "alternatives", "covariates": "variables", "predictors": "variables",
	"response": "outcome", "id": "case", "chid": "case", "constants": "intercepts", "asc": "intercepts",
	"lower": "left", "upper": "right", "model": "family", "type": "family", "casevars": "individual",
	"cluster": "person", "customer": "person", "respondent": "person", "time": "timestamp", "date": "timestamp", "na": "missing",
	"filter": "keep", "where": "keep", "subset": "keep", "weights": "weight", "wt": "weight", "transform": "compute", "formulas": "compute",
	"expressions": "compute", "offers": "rows", "items": "rows", "ranks": "rank", "ranking": "rank", "available": "offered",
	"m": "batch", "r": "draws", "kmax": "cap", "gamma": "step", "gamma0": "step", "a": "decay", "t": "updates", "t0": "burn_in",
}

func (d *decoder) unknownKey(v reflect.Value, key string, at path) string {
	known := KeysOf(v.Type())
	hint := nearest.Hint(key, known)
	switch word := Fold(key); {
	case slices.Contains(known, otherWords[word]):
		hint = nearest.Hint(otherWords[word], known)
	case slices.Contains(d.keysUnder("tuning"), word):
		hint = "indent it under tuning:"
	case slices.Contains(KeysOf(d.top), word):
		hint = "it is a top-level key, so remove the indentation"
	case word == "seed" || word == "method":
		hint = "it is an option of the estimator and no part of the model, so remove it"
	case word == "base":
		hint = "the base is the first of the alternatives, so list it first"
	}
	const longestShown = 200
	if len(at) > 0 {
		return at.String() + ": unknown key " + strconv.Quote(key) + "; " + hint
	}
	return "unknown key " + strconv.Quote(key[:min(len(key), longestShown)]) + "; " + hint
}

// keysUnder lists the keys of the struct under a top-level key.
func (d *decoder) keysUnder(key string) []string {
	_, field := fieldOf(reflect.New(d.top).Elem(), key)
	return KeysOf(field.Type())
}

func (d *decoder) list(v reflect.Value, n *yaml.Node, at path) *Fault {
	items := n.Content
	switch n.Kind {
	case yaml.MappingNode:
		return at.faultAt(n.Line, "%s: a list is wanted here, as in [a, b]", at)
	case yaml.ScalarNode:
		items = []*yaml.Node{n}
		if n.Style == 0 && strings.Contains(n.Value, ",") { // a list without its brackets
			items = nil
			for item := range strings.SplitSeq(n.Value, ",") {
				items = append(items, &yaml.Node{Kind: yaml.ScalarNode, Value: item, Line: n.Line})
			}
		}
	}
	for _, item := range items {
		if item.Style == 0 && strings.Contains(item.Value, ";") && len(items) == 1 && at[0] != "scenarios" {
			return at.faultAt(item.Line, `%s: %q has a semicolon; separate a list with commas, or put the name in "quotes"`, at, item.Value)
		}
		text := reflect.New(v.Type().Elem()).Elem()
		if fault := d.decode(text, item, at); fault != nil {
			return fault
		}
		v.Set(reflect.Append(v, text))
		d.lines[append(slices.Clone(at), text.String()).id()] = item.Line
	}
	return nil
}

func decodeScalar(v reflect.Value, n *yaml.Node, at path) *Fault {
	if n.Kind == yaml.MappingNode && (at[0] == "derived" || at[0] == "compute") && len(n.Content) == 2 && isEmpty(n.Content[1]) {
		v.SetString("{" + n.Content[0].Value + "}") // a braced name on its own
		return nil
	}
	if n.Kind == yaml.SequenceNode && at.String() == "case" {
		return joinCase(v, n, at)
	}
	if n.Kind != yaml.ScalarNode {
		return at.faultAt(n.Line, `%s: a single value is wanted here; remove the brackets, or put text with braces or colons in "quotes"`, at)
	}
	text := strings.TrimSpace(n.Value)
	switch v.Kind() {
	case reflect.String:
		v.SetString(text)
	case reflect.Bool:
		yes := slices.Contains([]string{"true", "yes", "on", "y", "t", "1"}, Fold(text))
		if !yes && !slices.Contains([]string{"false", "no", "off", "n", "f", "0"}, Fold(text)) {
			return at.faultAt(n.Line, "%s: %q is neither true nor false; write one of those", at, text)
		}
		v.SetBool(yes)
	default:
		return decodeNumber(v, text, n.Line, at)
	}
	return nil
}

func decodeNumber(v reflect.Value, text string, line int, at path) *Fault {
	x, err := strconv.ParseFloat(strings.NewReplacer("_", "", "−", "-", "–", "-").Replace(text), 64)
	_, fraction, _ := strings.Cut(text, ".")
	switch {
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
		return at.faultAt(line, "%s: %q is not a finite number; write it with a decimal point and no separators, as in 1500 or 0.75, or leave the key out", at, text)
	case x == 0 && len(at) == 2 && at[1] != "burn_in", x == 0 && at[0] == "factors":
		// In the struct, zero means the default, which is not what the file asks for.
		return at.faultAt(line, "%s: 0 is out of range; use a positive number, or leave the key out for the default", at)
	case v.Kind() == reflect.Float64:
		v.SetFloat(x)
	case x != math.Trunc(x) || math.Abs(x) > math.MaxInt32 || fraction == "000": // 10.000 may mean ten thousand
		return at.faultAt(line, "%s: %s is not a whole number within range; write it in plain digits, as in 10000", at, text)
	default:
		v.SetInt(int64(x))
	}
	return nil
}
