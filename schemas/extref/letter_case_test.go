package extref_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/extref"
)

func TestFoldersAreFoundInAnotherLetterCase(t *testing.T) {
	files := folder{
		"top.stp":             assembly("A", `Parts\\Small\\PIN.STP`),
		"parts/SMALL/pin.stp": pin(sample.Millimetre),
		"PARTS/other.stp":     pin(sample.Inch),
		"PIN.STP":             pin(sample.Inch),
	}
	wantEqual(t, "files", fmt.Sprint(files.mustRead(t, "top.stp").Files), "[top.stp parts/SMALL/pin.stp]")

	delete(files, "PARTS/other.stp")
	delete(files, "PIN.STP")
	model := folder{"all.zip": files.zipped(t)}.mustRead(t, "all.zip")
	wantEqual(t, "extent from an archive", sample.Extent(model.Graph), "[10 0 0] to [11 2 3]")
}

func TestTwoFilesThatDifferOnlyInLetterCaseAreNotGuessedAt(t *testing.T) {
	for _, c := range []struct{ written, first, second string }{
		{"Pin.stp", "PIN.stp", "pin.stp"},
		{"Parts/pin.stp", "PARTS/pin.stp", "parts/pin.stp"},
	} {
		files := folder{"top.stp": assembly("A", c.written), c.first: pin(sample.Inch), c.second: pin(sample.Millimetre)}
		_, err := files.read("top.stp", extref.Options{})
		if !errors.Is(err, fault.Invalid) {
			t.Fatalf("%s: got the error %v", c.written, err)
		}
		wantWords(t, err.Error(), c.first+" and "+c.second)
	}
}
