package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// Completion returns the script with which bash, zsh or fish completes the command line.
func Completion(app *kong.Application, shell string) string {
	return map[string]func(*kong.Application) string{"bash": bash, "zsh": zsh, "fish": fish}[shell](app)
}

// choices returns the words that a value is limited to, or "" if it may be anything.
func choices(v *kong.Value) string { return strings.TrimSpace(strings.ReplaceAll(v.Enum, ",", " ")) }

// argumentChoices is choices for a command's first argument.
func argumentChoices(command *kong.Node) string {
	if len(command.Positional) == 0 {
		return ""
	}
	return choices(command.Positional[0])
}

func flagsOf(app *kong.Application, command *kong.Node) []*kong.Flag {
	return append(visible(command.Flags), app.HelpFlag)
}

// summary returns the first sentence of a help text.
func summary(help string) string {
	first, _, _ := strings.Cut(help, ". ")
	return strings.TrimSuffix(first, ".")
}

func longNames(flags []*kong.Flag) string {
	var names []string
	for _, flag := range flags {
		names = append(names, "--"+flag.Name)
	}
	return strings.Join(names, " ")
}

func bash(app *kong.Application) string {
	var names []string
	var flags, values strings.Builder
	for _, command := range commands(app) {
		names = append(names, command.Name)
		fmt.Fprintf(&flags, "\t%s) flags='%s' words='%s' ;;\n", command.Name, longNames(flagsOf(app, command)), argumentChoices(command))
		for _, flag := range visible(command.Flags) {
			if words := choices(flag.Value); words != "" {
				fmt.Fprintf(&values, "\t'%s --%s') words='%s' ;;\n", command.Name, flag.Name, words)
			}
		}
	}
	return fmt.Sprintf(`# shellcheck shell=bash
_meshtune() {
	local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} flags='' words=''
	# Bash makes three words of --flag=value.
	[ "$before" != = ] || before=${COMP_WORDS[COMP_CWORD - 2]}
	[ "$word" != = ] || word=''
	case ${COMP_WORDS[1]} in
%s	esac
	case "${COMP_WORDS[1]} $before" in
%s	esac
	[ "$COMP_CWORD" != 1 ] || flags='%s' words='%s'
	[[ $word != -* ]] || words=$flags
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _meshtune meshtune
`, &flags, &values, longNames(visible(app.Flags)), strings.Join(names, " "))
}

func zsh(app *kong.Application) string {
	quote := func(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
	action := func(words string) string {
		if words == "" {
			return "_files"
		}
		return "(" + words + ")"
	}
	var names, cases strings.Builder
	for _, command := range commands(app) {
		fmt.Fprintf(&names, "\t\t%s\n", quote(command.Name+":"+summary(command.Help)))
		fmt.Fprintf(&cases, "%s)\n\t_arguments", command.Name)
		for _, flag := range flagsOf(app, command) {
			help := "[" + strings.NewReplacer(`\`, `\\`, "]", `\]`).Replace(summary(flag.Help)) + "]"
			if !flag.IsBool() {
				help = "=" + help + ":" + flag.Name + ":" + action(choices(flag.Value))
			}
			fmt.Fprintf(&cases, " \\\n\t\t%s", quote("--"+flag.Name+help))
		}
		fmt.Fprintf(&cases, " \\\n\t\t%s\n\t;;\n", quote("*:argument:"+action(argumentChoices(command))))
	}
	return fmt.Sprintf(`#compdef meshtune
if (( CURRENT == 2 )); then
	local -a subcommands=(
%s	)
	_describe command subcommands
	return
fi
shift words
(( CURRENT-- ))
case $words[1] in
%sesac
`, &names, &cases)
}

func fish(app *kong.Application) string {
	quote := func(text string) string { return "'" + strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(text) + "'" }
	var lines []string
	for _, command := range commands(app) {
		lines = append(lines, "-n __fish_use_subcommand -f -a "+command.Name+" -d "+quote(summary(command.Help)))
		within := "-n " + quote("__fish_seen_subcommand_from "+command.Name)
		if words := argumentChoices(command); words != "" {
			lines = append(lines, within+" -f -a "+quote(words))
		}
		for _, flag := range flagsOf(app, command) {
			line := within + " -l " + flag.Name + " -d " + quote(summary(flag.Help))
			if words := choices(flag.Value); words != "" {
				line += " -x -a " + quote(words)
			} else if !flag.IsBool() {
				line += " -r"
			}
			lines = append(lines, line)
		}
	}
	return strings.Join(slices.Insert(lines, 0, "# fish"), "\ncomplete -c meshtune ") + "\n"
}
