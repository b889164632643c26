package measure

// Timeline follows the scenario's traffic through a run. Each list has an entry for every step
// of time, from the end of the warm-up to End. The last step may be shorter.
type Timeline struct {
	// Step is the length of a step of time. At most 100 steps lead from the end of the warm-up to `end_s`.
	Step float64 `json:"step_s"`
	// End is when the last step ends.
	End float64 `json:"end_s"`
	// Sent is the number of UDP packets that were sent in each step.
	Sent []int64 `json:"sent"`
	// Delivered is how many of each step's packets have arrived since.
	Delivered []int64 `json:"delivered"`
	// Bytes is the payload that arrived in each step, by UDP or TCP.
	Bytes []int64 `json:"bytes"`
	// Events are the first 100 changes to the network: events, commands to a live lab, and flat batteries.
	Events []Event `json:"events"`
}

// Event is a change to the network: a command, or a battery's going flat.
type Event struct {
	// At is when the change happened.
	At float64 `json:"at_s"`
	// What is what changed.
	What string `json:"what"`
}
