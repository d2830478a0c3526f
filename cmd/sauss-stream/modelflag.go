package main

import (
	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/input/draft"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/model"
)

// modelFlag is --model.
type modelFlag struct{ path string }

// add adds the flag as a required one.
func (f *modelFlag) add(cmd *cobra.Command) {
	f.addOptional(cmd)
	required(cmd, "model")
}

func (f *modelFlag) addOptional(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.path, "model", "m", "", "the model `FILE`, in YAML; 'sauss-stream init' drafts one")
	cobra.CheckErr(cmd.MarkFlagFilename("model", "yaml", "yml"))
}

// load reads and checks the model file. Its errors exit with status 2.
func (f *modelFlag) load() (*model.Model, error) {
	data, err := readSmallFile(f.path)
	if err != nil {
		return nil, usagef("--model: %w", err)
	}
	if line := draft.Unfilled(data); line > 0 {
		return nil, usagef("%s:%d: the draft still has %s here; replace it as the CHECK lines at the top of the file say", f.path, line, draft.FillIn)
	}
	m, err := model.Parse(data, f.path)
	return m, usage(advice.Model(err))
}
