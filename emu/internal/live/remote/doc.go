// Package remote is what a lab and other machines say to each other, over TLS.
//
// The other machine is a guest, which is one node and is not trusted, or a part,
// which Slurm started to hold many. Either one dials the lab with a Ticket, and the
// two exchange messages on a Stream: Hello, Welcome and Ready. The stream then
// becomes a Link, which carries Records in batches and never blocks. For anything
// else that the lab wants of a part, it has the part dial a further Stream.
//
// Both ends must be built from the same source, so the format is no promise.
package remote
