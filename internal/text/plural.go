package text

import "fmt"

// Plural counts a noun whose plural ends in s: "1 node", "2 nodes".
func Plural[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
