package extref_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/extref"
)

// folder holds the text of files by their names.
type folder map[string]string

func (f folder) read(name string, opts extref.Options) (*extref.Model, error) {
	files := fstest.MapFS{}
	for name, text := range f {
		files[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return extref.Read(files, name, opts)
}

func (f folder) mustRead(t *testing.T, name string) *extref.Model {
	t.Helper()
	model, err := f.read(name, extref.Options{})
	check(t, err)
	return model
}

func (f folder) zipped(t *testing.T) string {
	t.Helper()
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for name, text := range f {
		member, err := w.Create(name)
		check(t, err)
		_, err = member.Write([]byte(text))
		check(t, err)
	}
	check(t, w.Close())
	return archive.String()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func wantWords(t *testing.T, got, words string) {
	t.Helper()
	if !strings.Contains(got, words) {
		t.Errorf("%q lacks %q", got, words)
	}
}

// pin returns a file with a line from the origin to (1, 2, 3).
func pin(unit string) string {
	line := "{POLYLINE('',(" + sample.Point(0, 0, 0) + "," + sample.Point(1, 2, 3) + "))}"
	return corpus.Wrap(sample.Unnest(sample.TextPart{ID: 1, Number: "PIN", Items: []string{line}, Units: []string{unit}}.String()))
}

// assemblyText places one empty part for each file, 10 mm apart, and numbers them by a prefix: A1, A2 and so on.
func assemblyText(prefix string, files ...string) string {
	top := sample.TextPart{ID: 1, Number: prefix}
	text := top.String()
	for i, file := range files {
		child := sample.TextPart{ID: 10 * (i + 1), Number: fmt.Sprint(prefix, i+1)}
		text += child.String() + top.Places(child.ID+5, child, sample.Axes(float64(10*(i+1)), 0, 0)) + "\n" + child.InFile(child.ID+7, file)
	}
	return text
}

func assembly(prefix string, files ...string) string {
	return corpus.Wrap(sample.Unnest(assemblyText(prefix, files...)))
}

func nested() folder {
	return folder{
		"top.stp":     assembly("A", "sub/sub.stp", "sub/pin.stp"),
		"sub/sub.stp": assembly("B", "pin.stp", "../inch.stp"),
		"sub/pin.stp": pin(sample.Millimetre),
		"inch.stp":    pin(sample.Inch),
	}
}

func TestNestedFilesBecomeOneAssemblyAndEachIsReadOnce(t *testing.T) {
	model := nested().mustRead(t, "top.stp")
	wantEqual(t, "tree", sample.Tree(model.Graph), "A(A1(B1 B2) A2)")
	wantEqual(t, "extent", sample.Extent(model.Graph), "[20 0 0] to [55.4 50.8 76.2]")
	wantEqual(t, "files", fmt.Sprint(model.Files), "[top.stp sub/sub.stp sub/pin.stp inch.stp]")
	wantEqual(t, "warnings", fmt.Sprint(model.Warnings), "[]")
	wantEqual(t, "dangling references", corpus.Dangling(model.Graph), 0)
	wantEqual(t, "documents", len(model.Graph.OfType(func(name string) bool { return name == "DOCUMENT_FILE" })), 0)
}

func TestAFileIsFoundByTheNameThatAnotherMachineGaveIt(t *testing.T) {
	for _, c := range []struct{ written, stored string }{
		{`parts\\pin.stp`, "parts/pin.stp"},
		{`C:\\Users\\ann\\pin.stp`, "pin.stp"},
		{"/home/ann/pin.step", "pin.step"},
		{"../../pin.p21", "pin.p21"},
		{" PIN.STP ", "Pin.stp"},
	} {
		model := folder{"top.stp": assembly("A", c.written), c.stored: pin(sample.Millimetre)}.mustRead(t, "top.stp")
		wantEqual(t, c.written, sample.Extent(model.Graph), "[10 0 0] to [11 2 3]")
	}
}

func TestTheExactLetterCaseOutranksAnother(t *testing.T) {
	files := folder{"top.stp": assembly("A", "/home/ann/pin.stp"), "PIN.stp": pin(sample.Inch), "pin.stp": pin(sample.Millimetre)}
	wantEqual(t, "files", fmt.Sprint(files.mustRead(t, "top.stp").Files), "[top.stp pin.stp]")
}

func TestTheWarningsOfEachFileAreKept(t *testing.T) {
	model := folder{"top.stp": assembly("A", "pin.stp"), "pin.stp": corpus.Wrap("#1=VERTEX_POINT('',#2);")}.mustRead(t, "top.stp")
	if len(model.Warnings) != 1 {
		t.Fatalf("got %v, want one warning", model.Warnings)
	}
	wantEqual(t, "file", model.Warnings[0].File, "pin.stp")
}

func TestAnExternalIdentificationOutranksTheDocumentsID(t *testing.T) {
	identified := "#90=APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT('pin.stp',$,{EXTERNAL_SOURCE(IDENTIFIER('parts'))},(#17));"
	model := folder{
		"top.stp":       corpus.Wrap(sample.Unnest(assemblyText("A", "old.stp") + identified)),
		"parts/pin.stp": pin(sample.Millimetre), "pin.stp": pin(sample.Inch), "old.stp": pin(sample.Inch),
	}.mustRead(t, "top.stp")
	wantEqual(t, "files", fmt.Sprint(model.Files), "[top.stp parts/pin.stp]")
}

func TestAPartWithTwoFilesIsFilledOnce(t *testing.T) {
	text := assemblyText("A", "pin.stp") + sample.TextPart{ID: 10}.InFile(90, "inch.stp")
	files := folder{"top.stp": corpus.Wrap(sample.Unnest(text)), "pin.stp": pin(sample.Millimetre), "inch.stp": pin(sample.Inch)}
	wantEqual(t, "files", fmt.Sprint(files.mustRead(t, "top.stp").Files), "[top.stp pin.stp]")
}

func TestACompressedFileIsFollowed(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(pin(sample.Millimetre)))
	check(t, err)
	check(t, w.Close())
	model := folder{"top.stp": assembly("A", "pin.stpZ"), "pin.stpZ": packed.String()}.mustRead(t, "top.stp")
	wantEqual(t, "extent", sample.Extent(model.Graph), "[10 0 0] to [11 2 3]")
}

func TestAFileThatCannotBeFollowedIsAWarningAndTheRestIsRead(t *testing.T) {
	for name, want := range map[string]string{
		"gone.stp":   "the file gone.stp, which holds A1, is not in the folder",
		"folder.stp": "the file folder.stp, which holds A1, is not in the folder",
		"top.stp":    "the file top.stp, which holds A1, refers back to itself",
	} {
		t.Run(name, func(t *testing.T) {
			files := folder{"top.stp": assembly("A", name, "pin.stp"), "pin.stp": pin(sample.Millimetre), "folder.stp/notes": ""}
			model := files.mustRead(t, "top.stp")
			wantEqual(t, "tree", sample.Tree(model.Graph), "A(A1 A2)")
			wantEqual(t, "extent", sample.Extent(model.Graph), "[20 0 0] to [21 2 3]")
			if len(model.Warnings) != 1 {
				t.Fatalf("got %v, want one warning", model.Warnings)
			}
			wantWords(t, model.Warnings[0].Message, want)
			wantEqual(t, "line", model.Warnings[0].Line, 2)

			_, err := files.read("top.stp", extref.Options{Strict: true})
			wantEqual(t, "kind of error when strict", fault.KindOf(err), fault.Invalid)
			wantWords(t, fmt.Sprint(err), want)
		})
	}
}

func TestTwoFilesThatReferToEachOtherAreReadOnce(t *testing.T) {
	model := folder{"a.stp": assembly("A", "b.stp"), "b.stp": assembly("B", "a.stp")}.mustRead(t, "a.stp")
	wantEqual(t, "tree", sample.Tree(model.Graph), "A(A1(B1))")
	wantWords(t, fmt.Sprint(model.Warnings), "refers back to itself")
}

func TestADrawingIsNeitherReadNorMissed(t *testing.T) {
	model := folder{"top.stp": assembly("A", "drawing.pdf", "gone.CATPart"), "drawing.pdf": "%PDF"}.mustRead(t, "top.stp")
	wantEqual(t, "files", fmt.Sprint(model.Files), "[top.stp]")
	wantEqual(t, "warnings", fmt.Sprint(model.Warnings), "[]")
}

func TestADamagedFileIsNamedInTheError(t *testing.T) {
	_, err := folder{"top.stp": assembly("A", "pin.stp"), "pin.stp": "not STEP"}.read("top.stp", extref.Options{})
	wantWords(t, fmt.Sprint(err), "pin.stp")
}

func TestTheFirstFileMustExist(t *testing.T) {
	if _, err := (folder{}).read("top.stp", extref.Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestAChainOfFilesHasALimit(t *testing.T) {
	files := folder{}
	for i := range 70 {
		files[fmt.Sprint(i, ".stp")] = assembly("A", fmt.Sprint(i+1, ".stp"))
	}
	_, err := files.read("0.stp", extref.Options{})
	wantEqual(t, "kind of error", fault.KindOf(err), fault.Limit)
}

func TestAnArchiveStandsForTheMemberThatNoOtherRefersTo(t *testing.T) {
	model := folder{"all.zip": nested().zipped(t)}.mustRead(t, "all.zip")
	wantEqual(t, "tree", sample.Tree(model.Graph), "A(A1(B1 B2) A2)")
	wantEqual(t, "extent", sample.Extent(model.Graph), "[20 0 0] to [55.4 50.8 76.2]")
	wantEqual(t, "files", fmt.Sprint(model.Files), "[all.zip]")
}

func TestAnArchiveDoesNotReachTheFilesBesideIt(t *testing.T) {
	archive := folder{"top.stp": assembly("A", "pin.stp")}.zipped(t)
	model := folder{"all.zip": archive, "pin.stp": pin(sample.Millimetre)}.mustRead(t, "all.zip")
	wantEqual(t, "extent", sample.Extent(model.Graph), "nothing")
}

func TestAnArchiveThatIsNotOneModelIsRefused(t *testing.T) {
	for words, archive := range map[string]string{
		"all.zip holds 2 models": folder{"a.stp": pin(sample.Inch), "b.stp": pin(sample.Inch)}.zipped(t),
		"all.zip: ":              nested().zipped(t)[:200],
		"bad.stp":                folder{"bad.stp": "not STEP"}.zipped(t),
	} {
		_, err := folder{"all.zip": archive}.read("all.zip", extref.Options{})
		wantEqual(t, "kind of error", fault.KindOf(err), fault.Invalid)
		wantWords(t, fmt.Sprint(err), words)
	}
}
