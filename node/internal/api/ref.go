package api

import (
	"path"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// Reference names a model or one of its versions.
type Reference struct {
	Ref string `json:"ref" doc:"[partner/]model[@version]"`
}

// WithoutVersion returns a reference less its selector.
func WithoutVersion(reference string) string {
	model, _, _ := strings.Cut(reference, "@")
	return model
}

// Targeted is a request that embeds a Target.
type Targeted interface{ target() Target }

// TargetOf returns the Target that a request embeds.
func TargetOf(request Targeted) Target { return request.target() }

// IsLaterPage reports whether a request goes on with an answer that has begun.
func IsLaterPage(request Targeted) bool {
	paged, ok := request.(interface{ isLaterPage() bool })
	return ok && paged.isLaterPage()
}

// Target says what a reading operation reads.
type Target struct {
	Ref       string `json:"ref" doc:"[partner/]model[@version]; a version is a number, a branch or a release"`
	AsPartner string `json:"as_partner,omitempty" doc:"read an own model as this partner gets it"`
	Copy      bool   `json:"copy,omitempty" doc:"read the pulled copy of a partner's model, and not the owner's"`
}

func (t Target) target() Target { return t }

// AtVersion returns the target pinned to a version, so that later pages come from the same one as the first.
func (t Target) AtVersion(number int) Target {
	model, _, _ := strings.Cut(t.Ref, "@")
	t.Ref = model + "@" + strconv.Itoa(number)
	return t
}

// Ref is a parsed [owner/]model[@selector]. An empty selector is the newest version of the main branch.
type Ref struct{ Owner, Model, Selector string }

// ParseRef reads [owner/]model[@selector].
func ParseRef(text string) (Ref, error) {
	var r Ref
	name, selector, pinned := strings.Cut(norm.NFC.String(text), "@")
	owner, model, owned := strings.Cut(name, "/")
	r.Model, r.Selector = name, selector
	if owned {
		r.Owner, r.Model = owner, model
	}
	if owned && owner == "" || pinned && selector == "" || r.Model == "" {
		return Ref{}, fault.Usage.Errorf("%q is not a reference: write [partner/]model[@version]", text)
	}
	return r, CheckName("model", r.Model)
}

func (r Ref) String() string {
	text := r.Model
	if r.Owner != "" {
		text = r.Owner + "/" + text
	}
	if r.Selector != "" {
		text += "@" + r.Selector
	}
	return text
}

// MaxNameBytes bounds the name of a model, a branch, a release or a user.
const MaxNameBytes = 200

func isReservedInName(r rune) bool { return r == '/' || r == '@' || unicode.IsControl(r) }

// CheckName accepts what can name a model, a branch or a release. what says which.
func CheckName(what, name string) error {
	switch {
	case name == "" || name != strings.TrimSpace(name):
		return fault.Usage.Errorf("the %s name %q is empty, or starts or ends with a space", what, name)
	case len(name) > MaxNameBytes:
		return fault.Usage.Errorf("the %s name is longer than %d bytes", what, MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, isReservedInName):
		return fault.Usage.Errorf("the %s name %q has a /, an @ or a control character", what, name)
	}
	return nil
}

// ModelNameOfFile is the name that a file's model gets when the user gives none.
func ModelNameOfFile(file string) string {
	name := norm.NFC.String(path.Base(file))
	if strings.EqualFold(path.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	if stem := strings.TrimSuffix(name, path.Ext(name)); stem != "" {
		name = stem
	}
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if isReservedInName(r) {
			return '-'
		}
		return r
	}, name))
}

// IsNumber reports whether a selector is a version's number, and not a name.
func IsNumber(text string) bool {
	_, err := strconv.Atoi(text)
	return err == nil
}

// Source says which version answered a request.
type Source struct {
	Owner   string `json:"owner"`
	Model   string `json:"model"`
	Version int    `json:"version"`
	Partial bool   `json:"partial,omitempty" doc:"the version is a view that may leave things out"`
	Stale   bool   `json:"stale,omitempty" doc:"a pulled copy answered, and not the owner"`
}

func (s *Source) source() *Source { return s }

// SourceIn returns the Source that a result embeds, or nil if it has none.
func SourceIn[Result any](result *Result) *Source {
	if sourced, ok := any(result).(interface{ source() *Source }); ok {
		return sourced.source()
	}
	return nil
}
