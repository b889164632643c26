package topologies

import "testing"

func TestNothingRunsOnARemoteNode(t *testing.T) {
	const nodes = "[[nodes]]\nat = [0, 0]\n[[nodes]]\nat = [1, 0]\nremote = true\n"
	s := mustParse(t, nodes+"[[checks]]\non = 'n1'\nrun = 'ping n2'")
	equal(t, "remote", []bool{s.Nodes[0].Remote, s.Nodes[1].Remote}, []bool{false, true})
	for more, want := range map[string]string{
		`command = "babeld"`:                        "runs and sets up nothing",
		`programs = ["true"]`:                       "runs and sets up nothing",
		`wired = { network = "192.168.1.0/24" }`:    "runs and sets up nothing",
		`light = true`:                              "runs on the machine that joins",
		"[[programs]]\non = 'n2'\nrun = 'true'":     "n2 is a remote node",
		"[[checks]]\non = '10.0.0.2'\nrun = 'true'": "n2 is a remote node",
	} {
		_, err := Parse("s.toml", []byte(nodes+more), "")
		wantError(t, err, want)
	}
}
