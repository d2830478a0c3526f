// Package advice names the commands' flags in remedies. The library's own
// messages name none, as a Go program has no flags to give.
package advice

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/setting"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// flags ends the message of a warning, by its code.
var flags = map[string]string{
	recursion.CodeManyRejected:  " See why with --rejects or --dead-letter.",
	recursion.CodeNotConverged:  " The paper's method is `--method paper`.",
	recursion.CodePaperOnStream: " Leave out --method, or use `fit --method paper`.",
}

// Warnings returns a copy of list whose messages name the flags that help. A
// message that already does so is left as it is.
func Warnings(list []recursion.Warning) []recursion.Warning {
	list = slices.Clone(list)
	for i, w := range list {
		if !strings.HasSuffix(w.Message, flags[w.Code]) {
			list[i].Message += flags[w.Code]
		}
	}
	return list
}

// Model adds the flag to an error about a model file's key that is a flag instead.
func Model(err error) error {
	if e, ok := errors.AsType[*model.Error](err); ok && len(e.Path) > 0 {
		if key := strings.ToLower(e.Path[len(e.Path)-1]); (key == "seed" || key == "method") && strings.Contains(e.Message, "unknown key") {
			return fmt.Errorf("%w, and use the flag --%s", err, key)
		}
	}
	return err
}

// Settings follows each setting that a text names with its flag.
var Settings = strings.NewReplacer(
	setting.RegistryURL, setting.RegistryURL+" (--schema-registry)",
	setting.RegistryUser, setting.RegistryUser+" (--schema-registry-username)",
	setting.RegistryAuthority, setting.RegistryAuthority+" (--schema-registry-ca)",
	setting.RegistryCertificate, setting.RegistryCertificate+" (--schema-registry-cert and --schema-registry-key)",
	setting.Sheet, setting.Sheet+" (--sheet)",
).Replace

// All ends the row of a table that stands for the rows left out.
const All = "--all lists them"
