package cmd

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

func inviteCommand() *cli.Command {
	return &cli.Command{
		Name: "invite", Category: categoryLab, ArgsUsage: "NODE", Usage: "print the ticket with which another machine joins as a remote node",
		Flags: labFlags(&cli.StringFlag{Name: "address", Usage: "send the machine to `HOST:PORT`, such as a tunnel's end, and not to where the lab listens"}, jsonFlag()),
		Action: onLab(func(c *cli.Context, lab *emu.Lab, words []string) error {
			ticket, err := lab.Invite(words[0], c.String("address"))
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c, map[string]string{"ticket": ticket})
			}
			_, err = fmt.Fprintln(c.App.Writer, ticket)
			return err
		}),
	}
}

func joinCommand() *cli.Command {
	return &cli.Command{
		Name: "join", Category: categoryLab, ArgsUsage: "[FILE]", Usage: "make this machine a node of a lab elsewhere, until Ctrl-C",
		Description: "The ticket comes from `meshlab invite`, in FILE or on standard input. When join ends, it removes all that it added.",
		Action:      withArgs(join),
	}
}

func join(c *cli.Context, words []string) error {
	ticket, err := readTicket(c, words[0])
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	surviveClosedOutput()
	ctx, stop := interruptible(c)
	defer stop()
	err = emu.Join(ctx, ticket, emu.JoinOptions{Executable: self, Output: c.App.Writer, Log: c.App.ErrWriter})
	if ctx.Err() != nil && err == nil {
		fmt.Fprintln(c.App.Writer, "This machine has left the lab.")
	}
	return err
}

func readTicket(c *cli.Context, path string) (ticket string, err error) {
	const longest = 16 << 10
	from := os.Stdin
	if path != "" && path != "-" {
		if from, err = os.Open(path); err != nil && strings.HasPrefix(path, "meshlab1_") {
			return "", problem.Inputf("a ticket must not be an argument, which every user can see; put it in a file, or on standard input")
		} else if err != nil {
			return "", problem.Inputf("cannot read the ticket: %w", err)
		}
		defer from.Close()
	}
	if term.IsTerminal(int(from.Fd())) {
		notef(c, "Paste the ticket, and press Enter.")
		ticket, _ = bufio.NewReader(from).ReadString('\n') // Without a line, the ticket is found to be missing.
		return ticket, nil
	}
	text, err := io.ReadAll(io.LimitReader(from, longest))
	if err != nil {
		return "", problem.Inputf("cannot read the ticket: %w", err)
	}
	// This is what `invite --json` prints.
	if wrapped := (struct{ Ticket string }{}); json.Unmarshal(text, &wrapped) == nil && wrapped.Ticket != "" {
		return wrapped.Ticket, nil
	}
	return string(text), nil
}
