// Package e2e tests the built program as a user meets it: real namespaces, and
// real ping, traceroute, iperf3 and tshark. It also holds the docs and the
// import rule to their word.
package e2e
