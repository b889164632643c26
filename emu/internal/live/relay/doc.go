// Package relay is the far end of a lab's link. On a guest or a part, it passes
// frames between the link and the nodes' radios, and tells the lab when each was
// handled, so that the lab judges these nodes as it does its own.
package relay
