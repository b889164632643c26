package text

import (
	"math"
	"strings"
)

// Nearest returns the choice that word is most likely a slip for, and whether it is close enough
// to suggest. The first of equally near choices wins.
func Nearest(word string, choices []string) (nearest string, near bool) {
	word = strings.ToLower(Clip(word))
	best := math.Inf(1)
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		d := float64(edits(word, lower))
		if len(word) >= 3 && len(lower) >= 3 && (strings.Contains(lower, word) || strings.Contains(word, lower)) {
			d = min(d, 1.5) // a part of the word is likelier than two slips
		}
		if d < best {
			nearest, best = choice, d
		}
	}
	return nearest, best <= float64(min(max(2, len(word)/3), len(word)-1))
}

// Hint is the fix for a word that is none of the choices: the nearest, or else a list of them.
func Hint(word string, choices []string) string {
	const shortList, longestList = 8, 40
	nearest, near := Nearest(word, choices)
	switch {
	case len(choices) == 0:
		return "there are none"
	case near && len(choices) > 1 && len(choices) <= shortList: // the word may be no slip at all
		return `did you mean "` + nearest + `"? The choices are ` + strings.Join(choices, ", ")
	case near:
		return `did you mean "` + nearest + `"?`
	case len(choices) > longestList:
		return `the nearest is "` + nearest + `"`
	}
	return "use one of " + strings.Join(choices, ", ")
}

// OneSlip reports whether two words differ by at most one letter, or one swap of neighbours.
func OneSlip(a, b string) bool { return edits(strings.ToLower(Clip(a)), strings.ToLower(Clip(b))) <= 1 }

// edits counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func edits(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
