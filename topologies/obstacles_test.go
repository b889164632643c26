package topologies

import (
	"errors"
	"strings"
	"testing"
)

const wall = "[[obstacles]]\npoints = [[150, -9], [150, 9]]\n"

func TestShowKnowsWallsAndRanges(t *testing.T) {
	s := mustParse(t, threeNodes+"[[nodes]]\nat = [-400, 0]\nrange = 450\n"+wall+"loss_db = 6\n")
	var shown strings.Builder
	if err := snapshot(t, s, 0).WriteTable(&shown); err != nil {
		t.Fatal(err)
	}
	wantError(t, errors.New(shown.String()), "connected; in 2 separate parts without its 1 one-way link…n1 n3[-6dB]\n…"+
		"n4: heard up to 450.0 m…wall 1 is in the way of n1-n3\n")
}

func TestAWallMayBeGivenInDegrees(t *testing.T) {
	s := mustParse(t, "origin = { lat = 0, lon = 0 }\n"+threeNodes+"[[obstacles]]\npoints = [{ lat = -0.001, lon = 0.001 }, { lat = 0.001, lon = 0.001 }]")
	equal(t, "hidden directions", len(snapshot(t, s, 0).Hidden), 4)
}

func TestBadObstaclesAndPowers(t *testing.T) {
	for source, want := range map[string]string{
		"[[obstacles]]\nloss_db = 3":                  `s.toml:4: …"points" is missing`,
		"[[obstacles]]\npoints = [[1, 2]]":            "s.toml:5: …a list of 2 to",
		"[[obstacles]]\npoints = [[1, 2], [1, 2]]":    "s.toml:5: …two different points",
		"[[obstacles]]\npoints = [[1, 2], [1, 3, 4]]": "s.toml:5: …[x, y]",
		wall + "loss_db = -12":                        "s.toml:6: …0 or more",
		"range = 300\ntx_power_dbm = 20":              "s.toml:5: …exclude each other",
		"tx_power_dbm = 999":                          "s.toml:4: …between -200 and 200",
	} {
		_, err := Parse("s.toml", []byte(threeNodes+source), ".")
		wantError(t, err, want)
	}
}

func TestNotesOnObstaclesAndPowers(t *testing.T) {
	const other = "[[nodes]]\nat = [0, 50]\n"
	for source, want := range map[string]string{
		wall: "",
		"[[obstacles]]\npoints = [[100, -9], [100, 9]]":                                         "n2 stands right on this wall",
		"[[obstacles]]\npoints = [[5, 5], [9, 9], [5, 5]]":                                      "crosses it twice",
		"tx_power_dbm = 18.5":                                                                   "a range of 125.3 m, since the radio's 250 m count as 24.5 dBm",
		"tx_power_dbm = 10\n" + other + "[radio]\nrange = 99\ntx_power_dbm = 9":                 "",
		"range = 99\n[radio]\nrange = 120":                                                      "every group has a range or a power of its own",
		"range = 99\n" + other + "[radio]\nlink_acks = false\none_way_links = false":            "ranges from 99 to 250 m make some one-way",
		"range = 999\n[[nodes]]\nat = [0, 500]\n[[links]]\nfrom = 'n1'\nto = 'n4'\ndelay = 0.1": "",
		wall + "loss_db = 3\n[radio]\npropagation = 'log-distance'\nexponent = 4":               "",
	} {
		notes := strings.Join(mustParse(t, threeNodes+source).Warnings, "\n")
		if !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%s\nhas the notes %q; want %q", source, notes, want)
		}
	}
}
