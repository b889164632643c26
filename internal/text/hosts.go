package text

import (
	"strings"
	"unicode"
)

// HostWords splits a command into the pieces that could be a host's name or address.
func HostWords(command string) []string {
	return strings.FieldsFunc(command, func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !strings.ContainsRune("._-", c)
	})
}
