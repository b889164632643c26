package lab

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/clue"
	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/kernel"
	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/model/routes"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/text"
)

const (
	// relayTime is longer than a node that is keeping up takes to pass a packet on.
	relayTime = 50 * time.Millisecond
	// accountSpan is about as far back as an account goes.
	accountSpan = 2 * time.Minute
)

// An explainer finds in the kernels the causes of loss that the air does not show.
type explainer struct {
	nodes *nodeSet
	loop  *loop
	hub   *hub
}

// why adds to the observer's account what only the kernels and daemons know.
func (e *explainer) why(pair control.Pair) (account measure.Account, err error) {
	from, to, err := e.nodes.findBoth(pair)
	if err != nil {
		return account, err
	}
	e.hub.countDrops()
	e.askKernels(relayTime)
	var way []*node
	e.loop.with(func(now time.Duration) {
		account = e.loop.observer.Why(now, from.index, to.index)
		way = e.nodesConcerned(&account, from, to)
		for _, n := range way {
			if o := e.hub.overloads[n.index]; o.frames > 0 && (now-o.last < accountSpan || account.Sent > 0 && o.last.Seconds() > account.Since) {
				account.Findings = append(account.Findings, o.finding(n))
			}
		}
		e.addAbsences(&account, way)
	})
	// A route may have come by other means than a reply, which the air does not show.
	if (account.Search != nil || account.Requests != nil) && e.anyHasRoute(from, to) {
		account.Search, account.Requests = nil, nil
	}
	for _, n := range way {
		findings, _, err := inspectProbe.at(e.nodes, n, suspicion{from.index, to.index, slices.Concat(account.Losses, account.Unfollowed)})
		if account.Findings = append(account.Findings, findings...); err != nil {
			return account, err
		}
	}
	for i, wait := range account.Waiting {
		if holder, err := e.nodes.find(wait.Node); err == nil {
			account.Waiting[i].Unexplained = e.hasRoute(holder, to) || mayLoseUnseen(account.Findings, holder, from)
		}
	}
	return account, nil
}

// addAbsences names the nodes that are off for want of a machine: those concerned, or a few
// of any if there is no path. It needs the loop's lock.
func (e *explainer) addAbsences(a *measure.Account, concerned []*node) {
	const few = 3
	others := 0
	for _, n := range e.nodes.all {
		if said := absence(n); said != "" {
			isPeer := slices.ContainsFunc(a.Losses, func(l measure.Loss) bool { return l.Peer == n.Name })
			if others++; isPeer || slices.Contains(concerned, n) || len(a.Path) == 0 && others <= few {
				a.Findings = append(a.Findings, measure.Finding{Node: n.Name, Kind: "absent", Text: said + "."})
			}
		}
	}
	// A guest's first join is no restart.
	a.Restarts = slices.DeleteFunc(a.Restarts, func(r measure.Restart) bool {
		n, err := e.nodes.find(r.Node)
		return err == nil && n.boot.first
	})
}

// mayLoseUnseen reports whether packets that seem to wait in one of our daemons
// may never have got to it.
func mayLoseUnseen(findings []measure.Finding, holder, from *node) bool {
	kinds := []string{divertedRoute}
	if from.role == wiredHost && holder.leadsTo(from) {
		kinds = append(kinds, clue.Firewall.String(), clue.NAT.String())
	}
	return slices.ContainsFunc(findings, func(f measure.Finding) bool { return f.Node == holder.Name && slices.Contains(kinds, f.Kind) })
}

// anyHasRoute asks an endpoint's own daemon, or those of its gateways.
func (e *explainer) anyHasRoute(from, to *node) bool {
	return slices.ContainsFunc(e.nodes.all, func(n *node) bool { return n.role == ourDaemon && n.leadsTo(from) && e.hasRoute(n, to) })
}

func (e *explainer) hasRoute(n, to *node) bool {
	table, _ := daemonRoutes(e.loop, n)
	_, found := routes.Best(table, to.Address)
	return found
}

// nodesConcerned lists the two ends, and the nodes that packets went through,
// ended at or should go through. It needs the loop's lock.
func (e *explainer) nodesConcerned(a *measure.Account, from, to *node) (nodes []*node) {
	last, _, _ := e.loop.observer.LastPath(from.index, to.index)
	var names []string
	entry, exit := e.loop.world.Nearest(e.loop.world.Now(), from.index, to.index)
	for _, i := range append([]int{from.index, entry}, last...) {
		names = append(names, e.nodes.all[i].Name)
	}
	names = append(names, a.Path...)
	for _, loss := range slices.Concat(a.Losses, a.Unfollowed) {
		names = append(names, loss.Node)
	}
	for _, wait := range a.Waiting {
		names = append(names, wait.Node)
	}
	for _, name := range append(names, e.nodes.all[exit].Name, to.Name) {
		if n, err := e.nodes.find(name); err == nil && !slices.Contains(nodes, n) {
			nodes = append(nodes, n)
		}
	}
	return nodes
}

func (o overload) finding(n *node) measure.Finding {
	return measure.Finding{Node: n.Name, Kind: measure.Overload.String(), Count: o.frames, Text: fmt.Sprintf(
		"The machine fell behind and has lost %s at %s, of any flow, the last at %.1f s. That is overload, not the radio; packets lost before the air are not counted above.",
		text.Plural(o.frames, "frame"), n.Name, o.last.Seconds())}
}

// questionInterval is well within the second after which the observer decides
// whether a quiet packet is lost.
const questionInterval = 250 * time.Millisecond

// watchKernels looks into the kernels for what they do not report.
func (e *explainer) watchKernels(ctx context.Context) {
	for ticks := time.Tick(questionInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			e.hub.countDrops()
			e.askKernels(questionInterval)
		}
	}
}

// askKernels finds out why packets have gone no further for the time quiet. The
// loop runs on meanwhile.
func (e *explainer) askKernels(quiet time.Duration) {
	var questions []observe.Question
	e.loop.with(func(now time.Duration) { questions = e.loop.observer.Questions(now, quiet) })
	var answers []observe.Answer
	silent := map[place]bool{}
	for _, question := range questions {
		if n := e.nodes.all[question.Node]; !silent[n.place] {
			answer, seen, err := answerProbe.at(e.nodes, n, question)
			if seen && err == nil {
				answers = append(answers, answer)
			}
			silent[n.place] = err != nil && n.far != nil // One wait is enough for a machine that does not answer.
		}
	}
	if len(answers) > 0 {
		e.loop.with(func(now time.Duration) { e.loop.observer.Answered(now, quiet, answers) })
	}
}

var answerProbe = probe[observe.Question, observe.Answer]{"answer", glance, func(nodes *nodeSet, n *node, q observe.Question) (observe.Answer, error) {
	return askKernel(nodes, n, q), nil
}}

// askKernel runs inside the namespace of the question's node.
func askKernel(nodes *nodeSet, n *node, q observe.Question) observe.Answer {
	to := nodes.all[q.To]
	answer, in := observe.Answer{Question: q, Peer: -1}, radioOn(n, q.Channel)
	if n.role == ourDaemon {
		if !n.spec.Light {
			answer.Clue = radiosDown(in)
		}
		if answer.Clue != clue.None || !n.leadsTo(to) {
			return answer
		}
		in = meshName
	}
	source, destination := nodes.all[q.From].address(q.IPv6), to.address(q.IPv6)
	way, err := kernel.Lookup(source, destination, in)
	if answer.Clue, answer.MTU = way.Stop, way.Device.MTU; err != nil || way.Stop != clue.None {
		return answer
	}
	nextHop := cmp.Or(way.Gateway, destination)
	if !way.Local && !labInterface().MatchString(way.Device.Name) {
		answer.Clue, answer.MTU = clue.Tunnel, 0
	} else if _, unanswered := kernel.Neighbour(nextHop); unanswered {
		answer.Clue = clue.Unresolved
		if peer := nodes.byAddress[nextHop]; peer != nil && peer.role != wiredHost {
			answer.Peer = peer.index
		}
	} else {
		answer.Clue = kernel.Firewall(q.IPv6)
	}
	return answer
}

// radiosDown looks at the radios of one of our daemons, which relays past the
// kernel. It needs the one that a packet came in on, and any one to send.
func radiosDown(in string) clue.Kind {
	stop := clue.InterfaceDown
	for _, device := range kernel.Interfaces() {
		switch {
		case device.Name == in && !device.Up:
			return clue.InterfaceDown
		case device.Up && isRadio(device.Name):
			stop = clue.None
		}
	}
	return stop
}
