package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// required marks flags, already added, that the command line or the environment must give.
func required(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

// choiceFlag adds a flag that takes one of a few words, which the shell
// completes. Its default is the value at p.
func choiceFlag[T ~string](cmd *cobra.Command, p *T, name, help string, choices ...string) {
	cmd.PersistentFlags().Var(choice[T]{p, choices}, name, help)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

type choice[T ~string] struct {
	value   *T
	choices []string
}

func (c choice[T]) String() string { return string(*c.value) }
func (c choice[T]) Type() string   { return strings.Join(c.choices, "|") }

func (c choice[T]) Set(s string) error {
	i := slices.IndexFunc(c.choices, func(known string) bool { return strings.EqualFold(known, s) })
	if i < 0 {
		return fmt.Errorf("use one of %s", strings.Join(c.choices, ", "))
	}
	*c.value = T(c.choices[i])
	return nil
}

// level is the value of --level.
type level float64

func (l *level) String() string { return strconv.FormatFloat(float64(*l), 'g', -1, 64) }
func (l *level) Type() string   { return "float" }

func (l *level) Set(s string) error {
	x, err := strconv.ParseFloat(s, 64)
	if err != nil || !(x > 0 && x < 1) {
		return errors.New("give a number between 0 and 1, such as 0.95")
	}
	*l = level(x)
	return nil
}

// addLevelFlag adds --level, and sets *p to its default.
func addLevelFlag(cmd *cobra.Command, p *float64) {
	*p = 0.95
	cmd.Flags().Var((*level)(p), "level", "the intervals' confidence")
}

// addSeedFlag adds --seed, and sets *p to its default.
func addSeedFlag(cmd *cobra.Command, p *uint64) {
	cmd.Flags().Uint64Var(p, "seed", 1, "names the random numbers: the same seed and input give the same results")
}

// addEstimatorFlags adds --seed, --level and --method, which fill o. Without
// --method, o.Method stays empty, so that a resumed state keeps its own.
func addEstimatorFlags(cmd *cobra.Command, o *recursion.Options) {
	addSeedFlag(cmd, &o.Seed)
	addLevelFlag(cmd, &o.Level)
	choiceFlag(cmd, &o.Method, "method", "the algorithm; paper is Algorithm 1 as published", string(recursion.Default), string(recursion.Paper))
}

// httpFlag is --http.
type httpFlag struct{ address string }

func (h *httpFlag) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&h.address, "http", "", "serve the live page, /estimates, /metrics, /healthz and /readyz at `ADDR`, such as localhost:8080")
}

// listen starts the server, which the caller must close. Without --http it
// returns nil, whose methods do nothing.
func (h *httpFlag) listen(cmd *cobra.Command) (*monitor.Server, error) {
	if h.address == "" {
		return nil, nil
	}
	if _, _, err := net.SplitHostPort(h.address); err != nil {
		return nil, usagef("--http %s: give a host and a port, such as localhost:8080, or :8080 for every interface", h.address)
	}
	log := logger(cmd)
	server, err := monitor.Listen(h.address, log)
	if err != nil {
		return nil, fmt.Errorf("--http: %w; choose another address, or port 0 for any free one", err)
	}
	log.Info("serving the live page", "url", server.URL())
	return server, nil
}

// holdPage keeps a server, if there is one, up until the command is interrupted.
func holdPage(cmd *cobra.Command, server *monitor.Server) {
	if server != nil && cmd.Context().Err() == nil {
		say(cmd.ErrOrStderr(), "The page stays up at %s until you press Ctrl-C.", server.URL())
		<-cmd.Context().Done()
	}
}

func addLogFlags(root *cobra.Command) {
	choiceFlag(root, new("text"), "log-format", "the form of the logs on standard error", "text", "json")
	choiceFlag(root, new("info"), "log-level", "the least severe logs to write", "debug", "info", "warn", "error")
}

// logger returns the structured log, on standard error.
func logger(cmd *cobra.Command) *slog.Logger {
	var least slog.Level
	if least.UnmarshalText([]byte(cmd.Flag("log-level").Value.String())) != nil {
		least = slog.LevelInfo
	}
	options := &slog.HandlerOptions{Level: least, ReplaceAttr: withFlags}
	if cmd.Flag("log-format").Value.String() == "json" {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}

// withFlags gives the settings that a logged text or error names their flags.
func withFlags(_ []string, a slog.Attr) slog.Attr {
	if _, isError := a.Value.Any().(error); isError || a.Value.Kind() == slog.KindString {
		a.Value = slog.StringValue(advice.Settings(a.Value.String()))
	}
	return a
}
