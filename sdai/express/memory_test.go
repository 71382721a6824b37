package express_test

import (
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/testkit"
	"github.com/stepmesh/stepmesh/sdai/express"
)

const growing = `SCHEMA s; ENTITY e; END_ENTITY;
FUNCTION text(n : INTEGER) : INTEGER; LOCAL s : STRING := 'x'; END_LOCAL;
  REPEAT i := 1 TO n; s := s + s; END_REPEAT; RETURN (LENGTH(s)); END_FUNCTION;
FUNCTION doubled(n : INTEGER) : INTEGER; LOCAL l : LIST OF INTEGER := [1]; END_LOCAL;
  REPEAT i := 1 TO n; l := l + l; END_REPEAT; RETURN (SIZEOF(l)); END_FUNCTION;
FUNCTION extended(n : INTEGER) : INTEGER; LOCAL l : LIST OF INTEGER := [1]; END_LOCAL;
  l[n] := 1; RETURN (SIZEOF(l)); END_FUNCTION;
END_SCHEMA;`

func TestLargeValuesCountAgainstTheBudget(t *testing.T) {
	schemas, err := express.Compile(express.Source{Name: "s.exp", Text: growing})
	testkit.Check(t, err)
	g := corpus.Parse(t, "#1=E();")
	for _, condition := range []string{"SIZEOF([0:200000]) > 0", "text(23) > 0", "doubled(18) > 0", "extended(200000) > 0"} {
		t.Run(condition, func(t *testing.T) {
			filter, err := express.ParseFilter(schemas[0], "e", condition)
			testkit.Check(t, err)
			_, err = express.NewEvaluator(testkit.WithMemory(t, 4<<20), schemas[0], g, 1<<30).Test(filter, 0)
			testkit.WantTooLarge(t, err)
		})
	}
}
