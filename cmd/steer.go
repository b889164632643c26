package cmd

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/units"
)

func actionCommands() []*cli.Command {
	return []*cli.Command{
		actionCommand("move", "NODE X Y [Z]", "put a node at X Y, or at lat=52.52 lon=13.40, or send it there; its own movement ends",
			&cli.StringFlag{Name: "speed", Usage: "travel at `V` metres a second instead of jumping"}),
		actionCommand("link", "A B up|down|auto|KEY=VALUE...", "force a link up or down, set its loss, delay or rate, or leave it to the radio"),
		actionCommand("power", "NODE on|off", "switch a node off, or on again with no memory"),
		actionCommand("set", "KEY=VALUE", "change a radio setting, such as radio.loss=0.2"),
	}
}

// actionCommand makes a command that the lab parses, as it does the `do` of an event.
func actionCommand(name, arguments, usage string, flags ...cli.Flag) *cli.Command {
	return &cli.Command{
		Name: name, Category: categorySteer, ArgsUsage: arguments, Usage: usage, Flags: labFlags(flags...),
		Action: onLab(func(c *cli.Context, lab *emu.Lab, words []string) error {
			if c.IsSet("speed") {
				words = append(words, "--speed", c.String("speed"))
			}
			return do(c, lab, name+" "+strings.Join(words, " "))
		}),
	}
}

// do has the lab carry out some actions, and then warns of the first doubtful one.
func do(c *cli.Context, lab *emu.Lab, actions ...string) error {
	err := lab.Do(actions...)
	if doubt := units.DoubtDelay(strings.Join(actions, "\n")); err == nil && doubt != "" {
		notef(c, "warning: %s", doubt)
	}
	return err
}

func steerCommand() *cli.Command {
	return &cli.Command{
		Name: "steer", Category: categorySteer, Usage: "do each line of standard input as it comes: move, link, power or set",
		Flags: labFlags(), Action: onLab(steer),
	}
}

// steer sends together the lines that arrived together, so that a program can
// move hundreds of nodes many times a second.
func steer(c *cli.Context, lab *emu.Lab, _ []string) error {
	input := bufio.NewReaderSize(c.App.Reader, 64<<10)
	var batch []string
	for number := 1; ; number++ {
		line, err := input.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return problem.Inputf("line %d is too long; write one action on a line, such as `move n1 100 50`", number)
		}
		if action := strings.TrimSpace(strings.TrimPrefix(string(line), "\ufeff")); action != "" && action[0] != '#' {
			batch = append(batch, action)
		}
		waiting, _ := input.Peek(input.Buffered())
		if len(batch) > 0 && !bytes.ContainsRune(waiting, '\n') {
			if err := do(c, lab, batch...); err != nil {
				return fmt.Errorf("at or before line %d: %w", number, err)
			}
			batch = batch[:0]
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
