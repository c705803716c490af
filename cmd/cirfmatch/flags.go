package main

import (
	"errors"

	"github.com/spf13/cobra"
)

// addGalleryFlag adds --gallery, which must be given.
func addGalleryFlag(cmd *cobra.Command, dir *string) {
	addRequiredFlag(cmd, dir, "gallery", "the gallery's folder `DIR`")
	_ = cmd.MarkFlagDirname("gallery") // fails only for an unknown flag
}

// addKeyFlag adds --key, which must be given.
func addKeyFlag(cmd *cobra.Command, path *string) {
	addRequiredFlag(cmd, path, "key", "the key's `FILE`")
}

// addRequiredFlag adds a flag that must be given and cannot be empty.
func addRequiredFlag(cmd *cobra.Command, value *string, name, usage string) {
	addTextFlag(cmd, value, name, usage+" (required)")
	_ = cmd.MarkFlagRequired(name) // fails only for an unknown flag
}

// addTextFlag adds a flag that cannot be empty, as it is when a script's
// variable is unset.
func addTextFlag(cmd *cobra.Command, value *string, name, usage string) {
	addParsedFlag(cmd, name, "", usage, func(s string) error {
		if *value = s; s == "" {
			return errors.New("it is empty")
		}
		return nil
	})
}

// addParsedFlag adds a flag whose every value goes to parse. The help shows
// initial as the default, and the shell offers the choices.
func addParsedFlag(cmd *cobra.Command, name, initial, usage string, parse func(string) error, choices ...string) {
	cmd.Flags().Var(&parsedFlag{initial, parse}, name, usage)
	if len(choices) > 0 {
		_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
	}
}

type parsedFlag struct {
	text  string
	parse func(string) error
}

func (f *parsedFlag) String() string { return f.text }
func (f *parsedFlag) Type() string   { return "value" }

func (f *parsedFlag) Set(s string) error {
	f.text = s
	return f.parse(s)
}
