package part21

import (
	"errors"
	"io"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// ParseValue reads one parameter as a file writes it, such as (1.,2.) or #12.
func ParseValue(text string) (Value, error) {
	const head = "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('S'));ENDSEC;DATA;#1=A("
	r, err := NewReader(strings.NewReader(head+text+");ENDSEC;END-ISO-10303-21;"), ReadOptions{Strict: true})
	if err != nil {
		return Value{}, err
	}
	in, _, err := r.Next()
	if found, ok := errors.AsType[*Error](err); ok {
		return Value{}, fault.Invalid.Errorf("%s", found.Message)
	} else if _, _, more := r.Next(); err != nil || more != io.EOF || in.Params(0).Len() != 1 { //nolint:errorlint // Next returns it bare
		return Value{}, fault.Invalid.Errorf("%q is not one value", text)
	}
	return in.Param(0), nil
}
