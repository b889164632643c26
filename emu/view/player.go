package view

import (
	"math"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/viewer/pagedata"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	// workLimit is how long one picture may simulate, so that the page stays alive during a long replay.
	workLimit = 80 * time.Millisecond
	// maxStep is the most real time that one picture accounts for: a run waits for a page that is hidden.
	maxStep = 500 * time.Millisecond

	minSpeed, maxSpeed = 0.001, 1000
	maxActions         = 100_000
)

// A command is for the player's clock.
type command struct {
	// Verb is "play", "pause", "step", "seek", "speed" or "send".
	Verb string `json:"verb"`
	// Value is the time to seek, or the speed.
	Value float64 `json:"value"`
	// Pair is the two nodes to send between, or nil to stop.
	Pair *[2]int `json:"pair"`
}

// clock is the state of the player's controls.
type clock struct {
	Playing bool    `json:"playing"`
	Speed   float64 `json:"speed"`
	// Target is ahead of the picture's time while a seek is under way.
	Target  float64 `json:"target"`
	Sending *[2]int `json:"sending,omitempty"`
	// Stepped holds the frames at which a step has stopped.
	Stepped []pagedata.Message `json:"stepped,omitempty"`
	// Steered counts the moves, cuts and switches that were made by hand.
	Steered int `json:"steered"`
}

// player is a scenario in virtual time. It has no goroutine: time passes when a page asks for a picture.
type player struct {
	scenario  *topologies.Scenario
	described pagedata.Stage
	wall      func() time.Time

	mu       sync.Mutex
	script   script
	run      *run
	epoch    int
	target   time.Duration
	playing  bool
	speed    float64
	lastTick time.Time
	stepped  []pagedata.Message
}

func newPlayer(scenario *topologies.Scenario, wall func() time.Time) (*player, error) {
	if err := needsLab(scenario); err != nil {
		return nil, err
	}
	p := preparePlayer(scenario, wall)
	return p, p.rewind()
}

func needsLab(scenario *topologies.Scenario) error {
	for _, node := range scenario.Nodes {
		if node.Command != "" {
			return problem.Inputf("node %s routes with a command of its own, which only a live lab can run; "+
				"start one with `sudo meshlab up FILE`, then use `sudo meshlab view`", node.Name)
		}
	}
	return nil
}

// preparePlayer returns a player that has no run until it is rewound.
func preparePlayer(scenario *topologies.Scenario, wall func() time.Time) *player {
	p := &player{scenario: scenario, described: pagedata.NewStage(scenario), wall: wall, playing: true, speed: 1}
	if pair := p.described.Pair; !hasTraffic(scenario) && pair[0] != pair[1] {
		p.script.startPings(pingLead, scenario.Duration, pair)
	}
	return p
}

func (p *player) stage() *pagedata.Stage { return &p.described }

func (p *player) rewind() error {
	p.epoch++
	run, err := newRun(p.scenario, &p.script, p.epoch)
	if err != nil {
		return err
	}
	if p.run != nil {
		p.run.Close()
	}
	p.run = run
	return nil
}

func (p *player) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.run.Close()
}

func (p *player) picture(seen pagedata.Cursor) (picture, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.tick()
	return picture{
		p.run.recorder.Snapshot(p.run.Now(), seen).Picture(),
		&clock{p.playing, p.speed, p.target.Seconds(), p.script.pinging(p.target), p.stepped, len(p.script.actions)},
	}, nil
}

func (p *player) tick() {
	began := p.wall()
	elapsed := min(began.Sub(p.lastTick), maxStep)
	if p.lastTick.IsZero() {
		elapsed = 0
	}
	p.lastTick = began
	instants := 0
	overLimit := func() bool {
		instants++
		return instants%64 == 0 && p.wall().Sub(began) > workLimit
	}
	switch {
	case p.run.Now() < p.target:
		p.catchUp(overLimit)
	case p.playing:
		p.run.runTo(min(p.target+time.Duration(float64(elapsed)*p.speed), p.scenario.Duration), overLimit)
		p.target = p.run.Now()
		p.playing = p.target < p.scenario.Duration
	}
}

// catchUp goes on with a seek, whose frames are not shown.
func (p *player) catchUp(stop func() bool) {
	if p.run.Now() < p.target {
		p.run.runTo(p.target, stop)
		p.epoch++
		p.run.recorder.Skip(p.epoch)
	}
}

func never() bool { return false }

func (p *player) seek(to time.Duration) error {
	p.target, p.stepped = min(to, p.scenario.Duration), nil
	if p.target < p.run.Now() {
		return p.rewind()
	}
	return nil
}

func (p *player) drive(c command) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch c.Verb {
	case "play":
		p.playing, p.stepped = true, nil
		if p.target == p.scenario.Duration {
			return p.seek(0)
		}
	case "pause":
		p.playing = false
	case "step":
		p.catchUp(never)
		p.playing, p.stepped = false, p.run.nextFrames(p.scenario.Duration)
		p.target = p.run.Now()
		pagedata.Explain(p.scenario, p.stepped)
	case "seek":
		return p.seek(time.Duration(math.Round(min(max(c.Value, 0), p.described.Duration) * float64(time.Second))))
	case "speed":
		p.speed = min(max(c.Value, minSpeed), maxSpeed)
	case "send":
		return p.send(c.Pair)
	default:
		return problem.Inputf("the player cannot %q", c.Verb)
	}
	return nil
}

// send changes the scenario's flows from now on, which takes a replay.
func (p *player) send(pair *[2]int) error {
	if pair != nil {
		if err := checkNodes(&p.described, pair[:]...); err != nil {
			return err
		}
		if pair[0] == pair[1] {
			return problem.Inputf("choose two different nodes to send between")
		}
	}
	p.script.stopPings(p.target)
	if pair != nil {
		p.script.startPings(p.target+time.Millisecond, p.scenario.Duration, *pair)
	}
	return p.rewind()
}

func (p *player) act(words []string) error {
	action, err := p.scenario.ParseAction(words)
	if err != nil {
		return problem.Input(err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.script.dropActionsAfter(p.target)
	if len(p.script.actions) == maxActions {
		return problem.Inputf("the player remembers %d changes; go back in time to make more", maxActions)
	}
	p.script.actions = append(p.script.actions, topologies.Event{At: p.target, Action: action})
	p.run.instant(p.run.Now()) // during a seek, the action waits for its time
	return nil
}

// messages pauses, and first lets a discovery that is under way finish.
func (p *player) messages(discovery uint64) ([]pagedata.Message, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	messages := p.run.recorder.Messages(discovery)
	if len(messages) == 0 {
		return []pagedata.Message{}, nil
	}
	end := time.Duration(messages[0].At*float64(time.Second)) + pagedata.DiscoverySpan
	p.playing, p.target = false, min(max(end, p.run.Now()), p.scenario.Duration)
	p.catchUp(never)
	if whole := p.run.recorder.Messages(discovery); whole != nil {
		messages = whole
	}
	pagedata.Explain(p.scenario, messages)
	return messages, nil
}
