package node

import (
	"archive/zip"
	"bytes"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

func TestAnExportersMinusOneOverflowsNothing(t *testing.T) {
	all := newMesh(t, "acme", "beta")
	acme, beta := all[0], all[1]
	top := sample.TextPart{ID: 1, Number: "TOP"}
	pin := sample.TextPart{ID: 10, Number: "PIN", Items: []string{"{VERTEX_POINT('',#18446744073709551615)}"}}
	put := func(model, branch, more string) ImportResult {
		text := corpus.Wrap(sample.Unnest(top.String() + pin.String() + top.Uses(20, pin) + more))
		request := ImportRequest{StepFile: StepFile{File: "m.stp"}, Model: model, Branch: branch}
		return must(acme, Import, request, WithFiles(oneFile("m.stp", []byte(text))))
	}
	if got := put("m", "", "").Warnings; len(got) != 1 {
		t.Errorf("the warnings are %v", got)
	}
	if !put("m", "", "").Unchanged {
		t.Error("the same file made a second version")
	}
	acme.grant(beta, "m", Terms{Rules: Rules{Level: "shape"}})
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	put("m", "side", sample.TextPart{ID: 30, Number: "NUT"}.String())
	put("m", "", sample.TextPart{ID: 40, Number: "BOLT", Items: pin.Items, Units: []string{sample.Inch}}.String())
	must(acme, Merge, MergeRequest{Model: "m", Branch: "side"})
	must(beta, Pull, PullRequest{Ref: "acme/m"})
	if got := corpus.Dangling(beta.exportGraph("acme/m")); got != 2 {
		t.Errorf("the partner has %d dangling references, want 2", got)
	}

	put("guest", "", "")
	acme.link("m", "NUT", "guest")
	joined := corpus.Parse(t, string(acme.exportBytes(ExportRequest{Target: at("m"), Assemble: true})))
	if got := corpus.Dangling(joined); got != 3 {
		t.Errorf("the assembled file has %d dangling references, want 3", got)
	}
	if joined.MaxID() > 1e6 {
		t.Errorf("the ids reach %d", joined.MaxID())
	}
}

func TestAZipExportNamesItsMemberByTheStandard(t *testing.T) {
	co := newCompany(t, "acme")
	for schema, want := range map[string]string{"AUTOMOTIVE_DESIGN": "ISO-10303.p21", "IFC4": "model.ifc"} {
		co.importGraph(schema, corpus.TryParse(schema, "#1=A();"))
		data := co.exportBytes(ExportRequest{Target: at(schema), Format: "zip"})
		archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
		check(t, err)
		if got := archive.File[0].Name; got != want {
			t.Errorf("%s: the member is %s, want %s", schema, got, want)
		}
		again := must(co, Import, ImportRequest{StepFile: StepFile{File: "m.zip"}, Model: schema}, WithFiles(oneFile("m.zip", data)))
		if !again.Unchanged {
			t.Errorf("%s: the archive read back as %+v", schema, again)
		}
	}
}

func TestAFileInAnotherLetterCaseIsFoundOverTheSocketAndHTTP(t *testing.T) {
	co := newMesh(t, "acme")[0]
	top, pin, tip := sample.TextPart{ID: 1, Number: "TOP"}, sample.TextPart{ID: 10, Number: "PIN"}, sample.TextPart{ID: 30, Number: "TIP"}
	outer := corpus.Wrap(sample.Unnest(top.String() + pin.String() + top.Uses(20, pin) + pin.InFile(21, `Parts\\PIN.STP`)))
	inner := corpus.Wrap(sample.Unnest(pin.String() + tip.String() + pin.Uses(20, tip)))

	files := fstest.MapFS{"top.stp": {Data: []byte(outer)}, "parts/pin.stp": {Data: []byte(inner)}}
	must(co, Import, ImportRequest{StepFile: StepFile{File: "top.stp"}, Model: "socket"}, WithFiles(files))

	var body strings.Builder
	form := multipart.NewWriter(&body)
	for _, name := range []string{"top.stp", "parts/pin.stp"} {
		file, err := form.CreateFormFile("file", name)
		check(t, err)
		_, err = file.Write(files[name].Data)
		check(t, err)
	}
	check(t, form.Close())
	co.webUser("ann", op.Admin).expect(http.StatusOK, "POST /models?model=http", body.String(), "Content-Type", form.FormDataContentType())

	for _, model := range []string{"socket", "http"} {
		if got := co.totals(BOMRequest{Target: at(model)}); got["TIP"] != 1 {
			t.Errorf("%s: got %v", model, got)
		}
	}
}
