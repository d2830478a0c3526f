package model

import (
	"errors"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
)

// Error is a fault in a model file or a [Spec]. Every error of [Parse] and
// [New] is one.
type Error struct {
	// File and Line say where the fault is. File is empty for an error of New,
	// and Line is 0 then, or if the fault is in the file as a whole.
	File string
	Line int
	// Path leads to the fault: a key, then the keys or list items below it, as
	// in ["columns", "cost", "bus"]. It is empty if no one key is at fault.
	Path []string
	// Message gives the cause and the remedy, without File and Line.
	Message string

	cause error
}

func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// Unwrap returns the error of a registered family that refused the model, or nil.
func (e *Error) Unwrap() error { return e.cause }

// path is an [Error]'s Path.
type path []string

func faultAt(p ...string) path { return p }

// nestedKeys are those whose entries a message names before the cause.
var nestedKeys = map[string]bool{"compute": true, "derived": true, "tests": true, "scenarios": true, "tuning": true}

func (p path) says(format string, args ...any) error {
	message := fmt.Sprintf(format, args...)
	if len(p) > 1 && nestedKeys[p[0]] {
		message = fmt.Sprintf("%.80s: %s", modelfile.Printable(p[1]), message)
	}
	if len(p) > 0 {
		message = p[0] + ": " + message
	}
	return &Error{Path: p, Message: message}
}

// familyError turns a family's refusal into an *Error.
func familyError(err error) error {
	if c, ok := errors.AsType[*family.ConfigError](err); ok {
		return faultAt(c.Key).says("%s", c.Message)
	}
	return &Error{Message: err.Error(), cause: err}
}
