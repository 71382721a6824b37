package plib_test

import (
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/schemas/plib"
	"github.com/stepmesh/stepmesh/schemas/plib/examples"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func author(class, table string) (*plib.Catalogue, error) {
	text := "supplier: {code: a, name: A}\nclasses:\n  pin:\n    " + class
	return plib.ReadYAML(fstest.MapFS{"c.yaml": {Data: []byte(text)}, "t.csv": {Data: []byte(table)}}, "c.yaml")
}

const pins = "{properties: {d: {role: identifying, unit: mm}, l: {unit: mm}, finish: {type: string}}, tables: [{key: d, file: t.csv}]}"

func TestTablesReadAlikeHoweverASpreadsheetSavedThem(t *testing.T) {
	const clean = "d,l,finish\n2.5,10,brüniert\n3,12,\"zinc, blue\"\n"
	want := must(author(pins, clean)).Graph().Digest()
	for _, table := range []string{
		"\ufeffD;L;Finish\r\n2,5;10;brüniert\r\n;;\r\n3;12;zinc, blue\r\n", "sep=;\nd;l;finish\n2.5;10;brüniert\n3;12;zinc, blue",
		must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("d\tl\tfinish\r\n2.5\t10\tbrüniert\r\n3\t12\tzinc, blue\r\n")),
		"Pins,,\n\n" + clean, strings.Replace(clean, "d,l", "D [MM],L", 1),
	} {
		if got, err := author(pins, table); err != nil || got.Graph().Digest() != want {
			t.Errorf("%q: got another catalogue, or %v", table, err)
		}
	}
}

func TestACodePageIsNeverGuessedInSilence(t *testing.T) {
	const western, russian = "d,l,finish\n3,1,brüniert", "d,l,finish\n3,1,цинк"
	got := must(author(pins, must(charmap.Windows1252.NewEncoder().String(western))))
	if got.Graph().Digest() != must(author(pins, western)).Graph().Digest() || len(got.Warnings) != 1 || !strings.HasPrefix(got.Warnings[0], "t.csv:2") {
		t.Errorf("Windows-1252 gives another catalogue, or the warnings %q", got.Warnings)
	}
	saved := must(charmap.Windows1251.NewEncoder().String(russian))
	if _, err := author(pins, saved); err == nil || !strings.Contains(err.Error(), "encoding:") {
		t.Errorf("Windows-1251 with no name gives %v", err)
	}
	got = must(author(strings.Replace(pins, "t.csv", "t.csv, encoding: cp1251", 1), saved))
	if got.Graph().Digest() != must(author(pins, russian)).Graph().Digest() || len(got.Warnings) != 0 {
		t.Errorf("Windows-1251 gives another catalogue, or the warnings %q", got.Warnings)
	}
}

func TestFaultsAreNamedWithTheirFileAndLine(t *testing.T) {
	for want, input := range map[string][2]string{
		"c.yaml:4|cycle":        {"properties: {a: {formula: b}, b: {formula: a}}", ""},
		"c.yaml:4|does not fit": {"properties: {a: {unit: kg, values: [1]}, b: {unit: mm, formula: a}}", ""},
		"t.csv:3|key":           {pins, "d,l,finish\n3,1,a\n3.0,2,b"},
		"t.csv:2|long":          {pins, "d,l,finish\n3,long,a"},
		"t.csv:3|thousands":     {pins, "d;l;finish\n2,5;1;a\n3;1.250;b"},
		"c.yaml:4|propertys":    {"propertys: {}", ""},
	} {
		place, cause, _ := strings.Cut(want, "|")
		if _, err := author(input[0], input[1]); err == nil || !strings.HasPrefix(err.Error(), place) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestABillionCombinationsAreSearchedWithinASmallBudget(t *testing.T) {
	catalogue := must(plib.Of(must(plib.ReadYAML(examples.Files, "bearing.yaml")).Graph()))
	found, more, err := catalogue.Search(t.Context(), "outside = 5 in AND wall > 10.98 AND width > 104.85", 10, 1_000_000)
	if err != nil || more || len(found) != 0 {
		t.Errorf("nothing is that wide: got %v, %v", found, err)
	}
	found, more, err = catalogue.Search(t.Context(), "outside > 4.99 in AND width > 10.485 cm", 10, 1_000_000)
	if err != nil || more || len(found) != 7+2 {
		t.Errorf("got %d parts, %v", len(found), err)
	}
}

func FuzzCatalogue(f *testing.F) {
	f.Add(pins, "d,l,finish\n3,1,a", "")
	_, screw, _ := strings.Cut(string(must(fs.ReadFile(examples.Files, "screw.yaml"))), "  screw:\n    is_a: fastener\n    ")
	f.Add(screw, "", "#1=CLASS($,#1,(#1));")
	f.Fuzz(func(t *testing.T, class, table, stored string) {
		if catalogue, err := author(class, table); err == nil {
			again := must(plib.Of(catalogue.Graph()))
			if part, err := again.Classes[0].Select(t.Context(), nil, true, 10_000); err == nil {
				_, _ = again.Draw(t.Context(), part, plib.View{}, "stp", 10_000)
			}
		}
		if g := corpus.TryParse(plib.SchemaName, stored); g != nil {
			_, _ = plib.Of(g)
			_, _, _ = plib.FromISO(g)
		}
	})
}
