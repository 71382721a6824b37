package api_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func TestEachKindOfValueHasOneSpellingInJSON(t *testing.T) {
	for spelling, value := range map[string]part21.Value{
		`null`:                        {},
		`9007199254740993`:            part21.Integer(9007199254740993),
		`1.0`:                         part21.Real(1),
		`-0.0`:                        part21.Real(math.Copysign(0, -1)),
		`1e+21`:                       part21.Real(1e21),
		`{"real":"-Inf"}`:             part21.Real(math.Inf(-1)),
		`"a\"b\n"`:                    part21.String("a\"b\n"),
		`false`:                       part21.Bool(false),
		`{"enum":"U"}`:                part21.Enum("U"),
		`{"ref":12}`:                  part21.Ref(12),
		`{"binary":"101"}`:            part21.Binary("101"),
		`{"derived":true}`:            part21.Derived(),
		`{"name":"@12"}`:              part21.Name("@12"),
		`{"type":"AREA","value":1.5}`: part21.Typed("AREA", part21.Real(1.5)),
		`[[],[1,null]]`:               part21.List(part21.List(), part21.List(part21.Integer(1), part21.Value{})),
	} {
		want := `{"a":` + spelling + `}`
		written, err := json.Marshal(api.Attributes{{Name: "a", Value: value}})
		testkit.Check(t, err)
		if string(written) != want {
			t.Errorf("%s is written as %s, want %s", value, written, want)
		}
		var got api.Attributes
		testkit.Check(t, json.Unmarshal([]byte(want), &got))
		if got.Get("a") != value {
			t.Errorf("%s is read as %s, want %s", want, got.Get("a"), value)
		}
	}
}

func TestAttributesKeepTheirOrder(t *testing.T) {
	const text = `{"z":1,"a":2,"m":3}`
	var attributes api.Attributes
	testkit.Check(t, json.Unmarshal([]byte(text), &attributes))
	written, err := json.Marshal(attributes)
	testkit.Check(t, err)
	if string(written) != text {
		t.Errorf("got %s, want %s", written, text)
	}
}

func TestJSONThatIsNoValueOfAFileIsRefused(t *testing.T) {
	for _, text := range []string{
		`[]`, `{"a":{}}`, `{"a":{"ref":-1}}`, `{"a":99999999999999999999}`, `{"a":[{},1]}`, `{"a":{"real":"x"}}`,
		`{"a":{"enum":"A.);#9=B("}}`,
	} {
		var got api.Attributes
		if err := json.Unmarshal([]byte(text), &got); err == nil {
			t.Errorf("%s is read as %v, want an error", text, got)
		}
	}
}
