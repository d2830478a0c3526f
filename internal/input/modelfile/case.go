package modelfile

import (
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The key `case` was released as one name, so a list of columns is kept as one text with commas.

func joinCase(v reflect.Value, list *yaml.Node, at path) *Fault {
	var names []string
	for _, item := range list.Content {
		item = unalias(item)
		name := strings.TrimSpace(item.Value)
		if item.Kind != yaml.ScalarNode || name == "" || len(list.Content) > 1 && strings.Contains(name, ",") {
			return at.faultAt(item.Line, "%s: list the columns by plain names without commas in them, as in [respondent, task]", at)
		}
		names = append(names, name)
	}
	v.SetString(strings.Join(names, ", "))
	return nil
}

// SplitCase returns the columns that the value of `case` lists. A reader should
// first look for one column with the whole name.
func SplitCase(value string) (names []string) {
	for name := range strings.SplitSeq(value, ",") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}
