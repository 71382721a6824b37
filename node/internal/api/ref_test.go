package api_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
)

func TestAReferenceIsSplitAndWrittenBack(t *testing.T) {
	for text, want := range map[string]api.Ref{
		"axle":           {Model: "axle"},
		"axle@3":         {Model: "axle", Selector: "3"},
		"acme/axle":      {Owner: "acme", Model: "axle"},
		"acme/rear 2@v1": {Owner: "acme", Model: "rear 2", Selector: "v1"},
	} {
		got, err := api.ParseRef(text)
		testkit.Check(t, err)
		if got != want {
			t.Errorf("%q is read as %#v, want %#v", text, got, want)
		}
		if want.String() != text {
			t.Errorf("%#v is written as %q, want %q", want, want.String(), text)
		}
	}
}

func TestAMalformedReferenceIsRefused(t *testing.T) {
	for _, text := range []string{"", "/axle", "acme/", "axle@", "@1", "a/b/c", " axle", "ax\nle", "ax\xffle"} {
		if _, err := api.ParseRef(text); !errors.Is(err, fault.Usage) {
			t.Errorf("%q: got %v, want a usage error", text, err)
		}
	}
}

func TestBothSpellingsOfAnAccentNameOneModel(t *testing.T) {
	got, err := api.ParseRef("cafe\u0301")
	testkit.Check(t, err)
	if got.Model != "caf\u00e9" {
		t.Errorf("the model is %+q, want the composed form", got.Model)
	}
}

func TestANameHasAtMost200Bytes(t *testing.T) {
	longest := strings.Repeat("é", 100)
	testkit.Check(t, api.CheckName("model", longest))
	if err := api.CheckName("model", longest+"x"); !errors.Is(err, fault.Usage) {
		t.Errorf("201 bytes: got %v, want a usage error", err)
	}
}

func TestAFileGivesItsModelALegalName(t *testing.T) {
	for file, want := range map[string]string{
		"cad/axle.stp": "axle",
		"axle.stp.GZ":  "axle",
		"axle.v2.stp":  "axle.v2",
		".stp":         ".stp",
		"axle@2.stp":   "axle-2",
		"axle .stp":    "axle",
	} {
		if got := api.ModelNameOfFile(file); got != want {
			t.Errorf("%q gives %q, want %q", file, got, want)
		}
	}
}

func TestPinningATargetReplacesItsSelectorAlone(t *testing.T) {
	got := api.Target{Ref: "acme/axle@main", Copy: true}.AtVersion(7)
	want := api.Target{Ref: "acme/axle@7", Copy: true}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
