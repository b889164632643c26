// Package view serves a page on which to watch and steer a network: a running
// lab, or a scenario in virtual time, which the page may also edit. It listens on loopback only, and answers
// only those who have the link that it gives.
package view

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/viewer/pagedata"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// requestTimeout is how long a browser may take over a request or its answer.
const requestTimeout = time.Minute

// Options say how the page is served.
type Options struct {
	// Port is the one to listen on, at 127.0.0.1. With 0 any free one is taken.
	Port uint16
	// Ready is given the page's link, which holds a secret, once it works.
	Ready func(link string)
}

// Lab shows a running lab until ctx ends. It needs root.
func Lab(ctx context.Context, lab *emu.Lab, options Options) error {
	live, err := newLive(lab)
	if err != nil {
		return err
	}
	return serve(ctx, handler(live), options)
}

// Play shows a scenario in virtual time until ctx ends. It runs none of the scenario's commands.
func Play(ctx context.Context, scenario *topologies.Scenario, options Options) error {
	player, err := newPlayer(scenario, time.Now)
	if err != nil {
		return err
	}
	defer player.close()
	return serve(ctx, handler(player), options)
}

// File is a scenario for Edit.
type File struct {
	// Path is found as by topologies.Load. If it is neither a file nor an example, the scenario starts empty.
	Path   string
	Reader topologies.Reader
	// Overrides are played, but not saved.
	Overrides []topologies.Override
	// Note, if set, is given what the user should know at the start and at the end.
	Note func(string)
}

// Edit is like Play, but the page can also change the scenario, and save it to its file and no other.
// It cannot add or change a command.
func Edit(ctx context.Context, file File, options Options) error {
	if file.Note == nil {
		file.Note = func(string) {}
	}
	session, err := newSession(file)
	if err != nil {
		return err
	}
	for _, note := range session.notes() {
		file.Note(note)
	}
	calls := editingHandler(session)
	err = serve(ctx, calls, options)
	calls.mu.Lock() // A save that is under way ends first.
	defer calls.mu.Unlock()
	if session.close(); session.editor.Unsaved() {
		file.Note("The latest edits were not saved. If the page is still open, you can copy them from Scenario text, under Edit.")
	}
	return err
}

// A source is a network under either clock. The page asks it for each picture,
// so a page that stalls causes no work at all. Its methods may be called
// concurrently, with nodes that exist.
type source interface {
	stage() *pagedata.Stage
	picture(seen pagedata.Cursor) (picture, error)
	path(from, to int) (control.Path, error)
	inspect(node int) (inspection, error)
	nodes() ([]measure.Node, error)
	messages(discovery uint64) ([]pagedata.Message, error)
	act(words []string) error
	drive(c command) error
}

type picture struct {
	pagedata.Picture
	// Clock is nil for a lab.
	Clock *clock `json:"clock,omitempty"`
}

type inspection struct {
	pagedata.Activity
	Routes []control.Route `json:"routes,omitempty"`
	// Output is the end of what a lab's node has printed.
	Output string `json:"output"`
}

func serve(ctx context.Context, calls http.Handler, options Options) error {
	listener, err := net.Listen("tcp4", fmt.Sprintf("127.0.0.1:%d", options.Port))
	if err != nil {
		return problem.Inputf("%w; choose another with --port", err)
	}
	token := rand.Text()
	server := &http.Server{Handler: guard(token, calls), ReadTimeout: requestTimeout, WriteTimeout: requestTimeout}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if options.Ready != nil {
		options.Ready(fmt.Sprintf("http://%s/%s/", listener.Addr(), token))
	}
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
