package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/input/draft"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/service"
)

func init() { register(newInit) }

type initCommand struct {
	kafka kafkaFlags
	topic string
}

func newInit() *cobra.Command {
	var c initCommand
	cmd := &cobra.Command{
		Use:   "init FILE | --brokers HOST:PORT --topic TOPIC",
		Short: "Draft a model file from a table, a log or a topic",
		Long: `Init prints a commented model file, drafted from the start of a wide or long
table or of a log of events, or from a topic's latest messages; - is standard
input. It marks its guesses, and lists the columns that it left out, with the
reasons. Whatever must be checked or filled in is also said on standard error.`,
		Example: `  sauss-stream init trips.csv > trips.yaml
  sauss-stream init survey.xlsx --sheet trips > trips.yaml
  sauss-stream init --brokers localhost:9092 --topic trips > trips.yaml`,
		// Variables of the environment, which are not yet applied, may name the topic.
		Args: cobra.ArbitraryArgs,
		RunE: c.run,
	}
	c.kafka.addOptional(cmd)
	cmd.Flags().StringVar(&c.topic, "topic", "", "draft from the latest messages of this `TOPIC`")
	return cmd
}

func (c *initCommand) run(cmd *cobra.Command, paths []string) error {
	var from func() (draft.Draft, error)
	switch {
	case len(paths) == 1 && !typed(cmd, "topic") && !typed(cmd, "brokers"):
		from = func() (draft.Draft, error) { return draftFromFile(cmd, paths[0]) }
	case len(paths) == 0 && c.topic != "" && len(c.kafka.brokers) > 0:
		from = func() (draft.Draft, error) { return c.draftFromTopic(cmd) }
	default:
		return usagef("name one file of events, or - for standard input, or else give --brokers and --topic")
	}
	// Reading a silent pipe cannot be interrupted, so it is left behind on a signal.
	var d draft.Draft
	done := make(chan error, 1)
	go func() {
		var err error
		d, err = from()
		done <- err
	}()
	select {
	case <-cmd.Context().Done():
		return errors.New("stopped before the draft was ready")
	case err := <-done:
		if err != nil {
			return err
		}
	}
	for _, task := range d.Tasks {
		say(cmd.ErrOrStderr(), "check: %s", task)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), d.YAML)
	return err
}

func draftFromFile(cmd *cobra.Command, path string) (draft.Draft, error) {
	schemas, err := openRegistry(cmd, outageTimeout)
	if err != nil {
		return draft.Draft{}, err
	}
	if _, err := source.Size(path, cmd.InOrStdin()); err != nil {
		return draft.Draft{}, err
	}
	// Unlike a log, a draft can wait for as much as it likes to look at.
	in, err := source.Opener{Stdin: cmd.InOrStdin(), Sheet: flagText(cmd, "sheet")}.Open(cmd.Context(), path, true)
	if err != nil {
		return draft.Draft{}, fmt.Errorf("%s: %w", source.Name(path), err)
	}
	defer in.Close()
	if in.Note != "" {
		say(cmd.ErrOrStderr(), "%s: %s", source.Name(path), in.Note)
	}
	if in.Format().MayBeEnveloped() {
		return draftFromMessages(cmd, source.Name(path), schemas, payloads(in))
	}
	return draft.From(in, source.Name(path))
}

func (c *initCommand) draftFromTopic(cmd *cobra.Command) (draft.Draft, error) {
	if err := service.CheckTopicName("topic", c.topic); err != nil {
		return draft.Draft{}, usage(err)
	}
	cluster, err := c.kafka.config(cmd, false)
	if err != nil {
		return draft.Draft{}, err
	}
	schemas, err := openRegistry(cmd, outageTimeout)
	if err != nil {
		return draft.Draft{}, err
	}
	client, err := kafka.Connect(cluster)
	if err != nil {
		return draft.Draft{}, err
	}
	defer client.Close()
	s, err := openSample(cmd.Context(), client, c.topic)
	if err != nil {
		return draft.Draft{}, err
	}
	defer s.close()
	return draftFromMessages(cmd, "topic "+c.topic, schemas, s.next)
}
