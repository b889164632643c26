package node

import "time"

// An allowance grants one thing in each interval, and saves up to a burst.
type allowance struct {
	interval time.Duration
	burst    int
	// repaid is when all that was granted so far will have been earned.
	repaid time.Duration
}

func (a *allowance) take(now time.Duration) bool {
	repaid := max(a.repaid, now) + a.interval
	if repaid-now > time.Duration(a.burst)*a.interval {
		return false
	}
	a.repaid = repaid
	return true
}
