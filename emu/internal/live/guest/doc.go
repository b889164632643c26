// Package guest makes this machine one node of a lab elsewhere, for `meshlab join`.
//
// The lab is trusted with no more than that. It chooses an address and the
// settings of meshlab's own daemon, and cannot name a program, a file or an interface.
//
// The radios and mesh0 last only while their descriptors are open, and take their
// addresses and routes with them. The daemon is a child, so that it can put back
// the one setting of the machine's that it changes even if this process is killed.
package guest
