package control

import (
	"net/netip"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/topologies"
)

// The calls that a lab answers.
const (
	GetStatus  Method[None, Status]                = "status"
	GetResult  Method[None, measure.Result]        = "result"
	GetLinks   Method[[]string, []Link]            = "links"
	GetRoutes  Method[string, []Route]             = "routes"
	GetPath    Method[Pair, Path]                  = "path"
	GetWhy     Method[Pair, measure.Account]       = "why"
	Act        Method[[][]string, None]            = "act"
	Converge   Method[time.Duration, Convergence]  = "converge"
	Capture    Method[CaptureOptions, CaptureData] = "capture"
	GetLog     Method[string, []byte]              = "log"
	Invite     Method[string, string]              = "invite"
	Ping       Method[Pinging, time.Duration]      = "ping"
	BeginClose Method[None, None]                  = "close"
)

// None stands for no argument, or no answer.
type None struct{}

// A Pair names two nodes.
type Pair struct{ From, To string }

// Pinging asks for pings from a node on another machine. The answer is a round trip, or zero if there was none.
type Pinging struct {
	From     string
	To       netip.Addr
	Patience time.Duration
}

// State is the condition of a lab.
type State string

// The states of a lab.
const (
	Running State = "running"
	// Unresponsive is a lab that is starting, stopping, or whose process is suspended.
	Unresponsive State = "unresponsive"
	Dead         State = "dead"
)

// Status describes a lab. Unless it is Running, only Name, State, PID and the
// nodes' names and addresses are known.
type Status struct {
	Name     string `json:"name"`
	State    State  `json:"state"`
	PID      int    `json:"pid,omitempty"`
	Protocol string `json:"protocol"`
	// Time is the seconds since time zero.
	Time  float64      `json:"time_s"`
	Nodes []NodeStatus `json:"nodes"`
	// Problems lists daemons that died, and files that could not be written.
	Problems []string `json:"problems"`
	// Notes lists programs that failed, and what meshlab cannot follow. Neither is a fault of the lab.
	Notes    []string          `json:"notes,omitempty"`
	Fidelity *measure.Fidelity `json:"fidelity,omitempty"`
	// CongestionControl is what TCP uses inside the nodes.
	CongestionControl string `json:"tcp_congestion_control,omitempty"`
	// Machines lists the other machines that hold nodes now.
	Machines []MachineStatus `json:"machines,omitempty"`
}

// MachineStatus describes a guest, or a machine of a cluster.
type MachineStatus struct {
	// Name is its name in its cluster, or a guest's address.
	Name  string `json:"name"`
	Nodes int    `json:"nodes"`
	// RoundTrip is the quickest of the last few seconds, in seconds.
	RoundTrip float64 `json:"round_trip_s"`
}

// NodeState is the condition of a node.
type NodeState string

// The states of a node.
const (
	NodeUp  NodeState = "up"
	NodeOff NodeState = "off"
	// NodeDead is a node whose daemon has failed.
	NodeDead NodeState = "dead"
	// NodeStopped is a node whose daemon is suspended, as by SIGSTOP.
	NodeStopped NodeState = "stopped"
	// NodeFinished is a node whose command has exited with status 0.
	NodeFinished NodeState = "finished"
	NodeWired    NodeState = "wired"
)

// NodeStatus describes a node or a wired host.
type NodeStatus struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	State   NodeState  `json:"state,omitempty"`
	// PID is that of its daemon, if one runs.
	PID int     `json:"pid,omitempty"`
	X   float64 `json:"x"`
	Y   float64 `json:"y"`
	// Machine is the Name of the other machine that holds it now, if any. Remote says that it is a guest's to hold.
	Machine string `json:"machine,omitempty"`
	Remote  bool   `json:"remote,omitempty"`
}

// A Link is one direction in which a node hears another now.
type Link struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Radio string `json:"radio"`
	// Distance and Signal are nil for nodes of a graph, which have no positions.
	Distance *float64 `json:"distance_m"`
	Signal   *float64 `json:"signal_dbm"`
	Loss     float64  `json:"loss"`
	// Rate is that in use for unicast frames. It is nil if it is unlimited, or adapts and nothing has been sent.
	Rate *float64 `json:"rate_bps"`
	// SNR is the mean signal's ratio to the noise. Only SINR reception has one.
	SNR *float64 `json:"snr_db"`
	// Delay is what the link adds to each frame, in seconds.
	Delay float64 `json:"delay_s"`
	// Walls is nil over open ground.
	Walls *topologies.Walls `json:"walls,omitempty"`
}

// A Route is an entry of a node's table, with names where addresses have them.
type Route struct {
	Destination netip.Prefix `json:"destination"`
	Name        string       `json:"name,omitempty"`
	// NextHop is empty for a network that the kernel takes to be on the link.
	NextHop string `json:"next_hop"`
	// Hops is zero in a kernel's table, which does not say.
	Hops     int      `json:"hops"`
	Path     []string `json:"path,omitempty"`
	Sequence uint32   `json:"sequence,omitempty"`
	// Table is the kernel's table that holds it, unless that is the main one.
	Table int `json:"table,omitempty"`
	// Interface is set for a route into an interface that is not the lab's, such as a tunnel.
	Interface string `json:"interface,omitempty"`
}

// A Path sets the route between two nodes beside the best there is. Each list
// has both ends.
type Path struct {
	// InUse follows the nodes' tables, as far as they lead.
	InUse []string `json:"in_use"`
	// Complete says that InUse reaches the destination.
	Complete bool `json:"complete"`
	// Remark is a clause that follows InUse: why it ends early, or which of its links is missing.
	Remark string `json:"remark,omitempty"`
	// LastTaken is the way of the latest packet that arrived.
	LastTaken []string `json:"last_taken"`
	// Shortest is empty if there is no path.
	Shortest []string `json:"shortest"`
}

// Convergence is the outcome of waiting for tables to fill.
type Convergence struct {
	// Needed is false for protocols that find routes on demand.
	Needed bool
	// Missing names a route that was still lacking at the limit.
	Missing string
	// Unseen says why the wait ended before the limit with a route still Missing.
	Unseen string
	Waited time.Duration
}

// CaptureOptions choose what a capture holds. By default it has an interface
// for each node.
type CaptureOptions struct {
	// Node, if set, is the only node to capture.
	Node string
	// Air asks for each transmission once, on a single interface.
	Air bool
}

// CaptureData is a run of whole pcapng blocks.
type CaptureData struct {
	Blocks []byte
	// Skipped counts the frames left out so far because the reader was slow.
	Skipped int
}
