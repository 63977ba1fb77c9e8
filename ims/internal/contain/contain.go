// Package contain keeps a panic, above all one in a parser, from ending a call.
package contain

import (
	"errors"
	"fmt"
)

// ErrPanic is matched by the error that stands for a panic.
var ErrPanic = errors.New("panic")

// Run returns the error of f, or one for its panic. That names the type of the
// panic's value alone, since the value may quote a message.
func Run(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w of type %T", ErrPanic, cause)
		}
	}()
	return f()
}

// Get is Run for a function with a result.
func Get[T any](f func() (T, error)) (result T, err error) {
	err = Run(func() (err error) {
		result, err = f()
		return err
	})
	return result, err
}
