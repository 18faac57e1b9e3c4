// Package manual writes the man page and the shells' completions from the command line's own
// model, so that they always have the commands and flags that the program has.
package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

const closing = `.SH FILES
.TP
.I /etc/meshtune/agent.toml\fR, \fI/etc/meshtune/controller.toml
The configs. Those that \fBinit\fR and \fBprovision\fR write explain every key.
.TP
.I /etc/meshtune/mesh.key
Encrypts the gossip. Every node has it.
.TP
.I /etc/meshtune/controller.key\fR, \fI/etc/meshtune/controller.pub
Signs plans, and checks them. Only the controller has the first.
.TP
.I /var/lib/meshtune
The confirmed plan, under systemd. Otherwise it is kept beside the config.
.SH EXIT STATUS
0 on success, 1 on failure, and 2 if the command line is wrong.
.SH SEE ALSO
.BR iw (8),
.BR babeld (8),
.BR wpa_supplicant (8),
and the guides in
.IR /usr/share/doc/meshtune .
`

// Page returns the man page, in roff.
func Page(app *kong.Application) string {
	var page strings.Builder
	fmt.Fprintf(&page, `.TH MESHTUNE 1 "" meshtune "User Commands"
.ad l
.nh
.SH NAME
meshtune, meshtune\-agent \- plan the channels of a multi-radio Wi-Fi mesh
.SH SYNOPSIS
.B meshtune
.I command
.RI [ flags ]
.br
.B meshtune\-agent
.RI [ flags ]
.SH DESCRIPTION
%s
.PP
\fBmeshtune\-agent\fR is \fBmeshtune agent\fR as a smaller program of its own.
.SH OPTIONS
`, roff(app.Help))
	writeFlags(&page, app.Flags)
	page.WriteString(".SH COMMANDS\n")
	for _, command := range commands(app) {
		fmt.Fprintf(&page, ".SS %s\n%s\n", roff("meshtune "+strings.TrimSuffix(command.Summary(), " [flags]")), roff(command.Help))
		for paragraph := range strings.SplitSeq(command.Detail, "\n\n") {
			if strings.HasPrefix(paragraph, "  ") {
				fmt.Fprintf(&page, ".PP\n.EX\n%s\n.EE\n", fold(paragraph))
			} else if paragraph != "" {
				fmt.Fprintf(&page, ".PP\n%s\n", roff(paragraph))
			}
		}
		for _, argument := range command.Positional {
			fmt.Fprintf(&page, ".TP\n\\fI%s\\fR\n%s\n", roff(argument.Name), roff(argument.Help))
		}
		writeFlags(&page, command.Flags)
	}
	return page.String() + closing
}

func writeFlags(page *strings.Builder, flags []*kong.Flag) {
	for _, flag := range visible(flags) {
		fmt.Fprintf(page, ".TP\n\\fB%s\\fR\n%s\n", roff(flag.String()), roff(kong.DefaultHelpValueFormatter(flag.Value)))
	}
}

// fold breaks examples to fit a terminal, in such a way that a shell still takes them.
func fold(examples string) string {
	const width = 66
	var lines []string
	for line := range strings.SplitSeq(examples, "\n") {
		if command, comment, ok := strings.Cut(line, " # "); ok {
			lines, line = append(lines, roff("  # "+comment)), strings.TrimRight(command, " ")
		}
		for len(line) > width {
			at := strings.LastIndex(line[:width], " -")
			if at < len("      ") {
				break
			}
			lines, line = append(lines, roff(line[:at]+` \`)), "     "+line[at:]
		}
		lines = append(lines, roff(line))
	}
	return strings.Join(lines, "\n")
}

// roff keeps text from being read as requests.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n", "\n\\&").Replace(text)
}

func commands(app *kong.Application) []*kong.Node {
	return slices.DeleteFunc(slices.Clone(app.Children), func(n *kong.Node) bool { return n.Hidden })
}

func visible(flags []*kong.Flag) []*kong.Flag {
	return slices.DeleteFunc(slices.Clone(flags), func(f *kong.Flag) bool { return f.Hidden })
}
