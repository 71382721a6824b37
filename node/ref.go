package node

import (
	"path"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/store"
)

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

// ref is a parsed [owner/]model[@selector]. An empty selector is the newest version of the main branch.
type ref struct{ owner, model, selector string }

func parseRef(text string) (ref, error) {
	var r ref
	name, selector, pinned := strings.Cut(norm.NFC.String(text), "@")
	owner, model, owned := strings.Cut(name, "/")
	if r.model, r.selector = name, selector; owned {
		r.owner, r.model = owner, model
	}
	if owned && owner == "" || pinned && selector == "" || r.model == "" {
		return ref{}, fault.Usage.Errorf("%q is not a reference: write [partner/]model[@version]", text)
	}
	return r, checkName("model", r.model)
}

func (r ref) String() string {
	text := r.model
	if r.owner != "" {
		text = r.owner + "/" + text
	}
	if r.selector != "" {
		text += "@" + r.selector
	}
	return text
}

const maxNameBytes = 200

func isReservedInName(r rune) bool { return r == '/' || r == '@' || unicode.IsControl(r) }

// checkName accepts what can name a model, a branch or a release. what says which.
func checkName(what, name string) error {
	switch {
	case name == "" || name != strings.TrimSpace(name):
		return fault.Usage.Errorf("the %s name %q is empty, or starts or ends with a space", what, name)
	case len(name) > maxNameBytes:
		return fault.Usage.Errorf("the %s name is longer than %d bytes", what, maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, isReservedInName):
		return fault.Usage.Errorf("the %s name %q has a /, an @ or a control character", what, name)
	}
	return nil
}

// checkVersionName accepts a name for a new branch or release of a model. what says which.
func checkVersionName(model store.Model, what, name string) error {
	if _, err := strconv.Atoi(name); err == nil {
		return fault.Usage.Errorf("the %s name %q would be read as a version number: try v%[2]s", what, name)
	}
	if model.Branches[name] != 0 || model.Releases[name] != 0 {
		return fault.Conflict.Errorf("%s already has a branch or release %q", model.Name, name)
	}
	return checkName(what, name)
}

// modelNameOfFile is the name that a file's model gets when the user gives none.
func modelNameOfFile(file string) string {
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
