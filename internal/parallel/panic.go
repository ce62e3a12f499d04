package parallel

import (
	"fmt"
	"runtime/debug"
)

// Panic is a fault of the program's own, with the stack of the thread that met it.
// A loop passes a worker's on to its caller, once the other workers have ended.
type Panic struct {
	Cause string
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprintf("internal error: %s\n%s", p.Cause, p.Stack) }

// attempt returns nil unless work panics.
func attempt(work func()) (failure *Panic) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *Panic:
			failure = cause
		default:
			failure = &Panic{Cause: fmt.Sprint(cause), Stack: debug.Stack()}
		}
	}()
	work()
	return nil
}

// Guard returns the error of some work, or a *Panic if that or any of its loops panics.
// Only this rank knows of a panic, so no collective call may follow one.
func Guard(work func() error) (err error) {
	if failure := attempt(func() { err = work() }); failure != nil {
		return failure
	}
	return err
}
