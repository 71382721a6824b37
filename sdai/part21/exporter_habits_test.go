package part21_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestAReferenceTooLongToBeDefinedDangles(t *testing.T) {
	for _, c := range []struct {
		name, number, others string
		want                 []part21.ID
	}{
		{"an unsigned -1", "18446744073709551615", "#6=B();", []part21.ID{6, 0}},
		{"the highest signed number", "9223372036854775807", "#6=B();", []part21.ID{6, 0}},
		{"the lowest numbers are taken", "18446744073709551615", "#0=B();#1=B();#6=B();", []part21.ID{6, 2}},
	} {
		t.Run(c.name, func(t *testing.T) {
			file, err := readText(corpus.Wrap("#9=A((#6,#" + c.number + "));" + c.others))
			if err != nil {
				t.Fatal(err)
			}
			if got := slices.Collect(file.Instances[len(file.Instances)-1].Refs()); !slices.Equal(got, c.want) {
				t.Errorf("it refers to %v, want %v", got, c.want)
			}
			if got := fmt.Sprint(file.Warnings); !strings.Contains(got, "#9 refers to #"+c.number+", which is not defined") {
				t.Errorf("the warnings are %s", got)
			}
		})
	}
}

func TestALongNumberThatIsNoDanglingReferenceIsRefused(t *testing.T) {
	for _, text := range []string{
		corpus.Wrap("#18446744073709551615=A();"),
		corpus.Wrap("#1=A(#18446744073709551616);"),
		strings.Replace(corpus.Wrap("#1=A();"), "DATA;", "REFERENCE;#18446744073709551615=<a.stp#b>;ENDSEC;DATA;", 1),
	} {
		if _, err := readText(text); !errors.Is(err, fault.Limit) {
			t.Errorf("got %v for %s", err, text)
		}
	}
}

func TestASignatureSectionIsNamedInAWarning(t *testing.T) {
	const end, content = "END-ISO-10303-21;\n", "\nMIIG+/Yw\nggZx==\nENDSEC;\n"
	for name, tail := range map[string]string{
		"after the end":    end + "SIGNATURE" + content,
		"with a semicolon": end + "SIGNATURE;" + content,
		"before the end":   "SIGNATURE;" + content + end,
	} {
		t.Run(name, func(t *testing.T) {
			file, err := readText(strings.Replace(corpus.Wrap("#1=A();"), end, tail, 1))
			if err != nil {
				t.Fatal(err)
			}
			if len(file.Warnings) != 1 || !strings.Contains(file.Warnings[0].Message, "SIGNATURE section") {
				t.Errorf("the warnings are %v", file.Warnings)
			}
		})
	}
}

func TestASignatureSwallowsNoInstance(t *testing.T) {
	if _, err := readText(corpus.Wrap("#1=A();") + "SIGNATURE MIIG #2=B();"); !errors.Is(err, fault.Invalid) {
		t.Errorf("got %v", err)
	}
}
