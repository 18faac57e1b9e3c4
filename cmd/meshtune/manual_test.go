package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"meshtune/cmd/internal/manual"
	"meshtune/internal/testkit/testenv"
)

// readBy gives a text, in a file of some name, to a program that runs in that file's directory.
func readBy(t *testing.T, name, text, program string, args ...string) string {
	t.Helper()
	testenv.Need(t, program)
	command := exec.Command(program, args...)
	command.Dir = t.TempDir()
	command.Env = append(os.Environ(), "HOME="+command.Dir, "LC_ALL=C.UTF-8", "MANWIDTH=80")
	if err := os.WriteFile(filepath.Join(command.Dir, name), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v: %s%s", program, err, &complaints, output)
	}
	return string(output)
}

func TestTheManPageHasEveryCommandAndFlag(t *testing.T) {
	app := kong.Must(&commands{}, kong.Name("meshtune")).Model
	page := readBy(t, "meshtune.1", manual.Page(app), "groff", "-man", "-ww", "-Tascii", "-P-cbou", "meshtune.1")
	for _, command := range app.Children {
		_, section, found := strings.Cut(page, "\n   meshtune "+command.Name)
		section, _, _ = strings.Cut(section, "\n   meshtune ")
		for _, flag := range command.Flags {
			if !flag.Hidden && !strings.Contains(section, "--"+flag.Name) {
				t.Errorf("%s lacks --%s", command.Name, flag.Name)
			}
		}
		if !found && !command.Hidden {
			t.Errorf("%s is missing", command.Name)
		}
	}
}

// completers have each shell print, one on a line, what it offers at the end of the line in $1.
var completers = map[string][]string{
	"bash": {"-c", `. ./_meshtune; read -ra COMP_WORDS <<<"${1//=/ = }."; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
		COMP_WORDS[-1]=${COMP_WORDS[-1]%.}; _meshtune; printf '%s\n' "${COMPREPLY[@]}"`, "bash"},
	"fish": {"--no-config", "-c", `source _meshtune; complete -C $argv[1] | cut -f1 | sed 's/.*=//'`},
	// zsh completes only at a terminal.
	"zsh": {"-fc", `zmodload zsh/zpty; zpty z zsh -fi
		zpty -w z 'fpath=($PWD $fpath); autoload compinit; compinit -uD'
		zpty -w z 'save() { zle complete-word; print -r -- ${${(z)BUFFER}[-1]} >word; exit }; zle -N save; bindkey "^I" save; echo re""ady'
		zpty -r z text '*ready*'; zpty -wn z "$1"$'\t'; zpty -r z >/dev/null
		sed 's/=$//; s/.*=//' word`, "zsh"},
}

func TestShellsComplete(t *testing.T) {
	app := kong.Must(&commands{}, kong.Name("meshtune")).Model
	for shell, args := range completers {
		t.Run(shell, func(t *testing.T) {
			for line, want := range map[string]string{
				"meshtune prov":                    "provision",
				"meshtune provision --sys":         "--system",
				"meshtune provision a --system l":  "linux",
				"meshtune plan a --algorithm=nove": "novelty",
				"meshtune completion f":            "fish",
			} {
				if offers := readBy(t, "_meshtune", manual.Completion(app, shell), shell, append(args, line)...); offers != want+"\n" {
					t.Errorf("%q gives %q, want %s", line, offers, want)
				}
			}
		})
	}
}
