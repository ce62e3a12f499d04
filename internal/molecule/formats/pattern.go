package formats

import (
	"regexp"
	"sync"
)

// lazily compiles an expression when it is first used. All of them together would take longer than the rest of the program's start.
func lazily(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
