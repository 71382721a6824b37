package express_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
)

const workshop = `
SCHEMA basics;
  CONSTANT dozen : INTEGER := 3 * 4; letter : STRING := "00000041"; END_CONSTANT;
  TYPE finish = EXTENSIBLE ENUMERATION OF (raw, ground); END_TYPE;
  ENTITY item; name : STRING; INVERSE kits : SET OF kit FOR items; END_ENTITY;
  ENTITY kit; items : LIST OF item; END_ENTITY;
END_SCHEMA;
SCHEMA workshop;
  USE FROM basics (item AS thing, kit, finish);
  REFERENCE FROM basics (dozen, letter);
  TYPE coating = ENUMERATION BASED_ON finish WITH (painted); END_TYPE;
  ENTITY shaft SUBTYPE OF (thing);
    sizes : ARRAY [0:2] OF OPTIONAL REAL; surface : coating; spare : OPTIONAL shaft;
  DERIVE slenderness : REAL := sizes[0] / sizes[1];
  END_ENTITY;
  PROCEDURE swap(VAR a, b : INTEGER); LOCAL c : INTEGER := a; END_LOCAL; a := b; b := c; END_PROCEDURE;
  FUNCTION factorial(n : INTEGER) : INTEGER; IF n < 2 THEN RETURN (1); ELSE RETURN (n * factorial(n - 1)); END_IF; END_FUNCTION;
  FUNCTION statements : LIST OF INTEGER;
    LOCAL x : INTEGER := 1; y : INTEGER := 2; out : LIST OF INTEGER := []; END_LOCAL;
    swap(x, y);
    REPEAT i := 9 TO 1 BY -2 WHILE i > 0 UNTIL i = 3;
      CASE i OF 9, 8 : SKIP; 5 : BEGIN INSERT(out, x, 0); END; OTHERWISE : out := out + i; END_CASE;
    END_REPEAT;
    REPEAT; ESCAPE; END_REPEAT;
    ALIAS list_of FOR out; list_of[2] := y; END_ALIAS;
    out := out + 99; REMOVE(out, 4);
    RETURN (out);
  END_FUNCTION;
  FUNCTION spin : INTEGER; REPEAT WHILE TRUE; ; END_REPEAT; RETURN (0); END_FUNCTION;
  FUNCTION fall(n : INTEGER) : INTEGER; RETURN (fall(n + 1)); END_FUNCTION;
  FUNCTION swell : STRING; LOCAL s : STRING := 'ab'; END_LOCAL; REPEAT WHILE TRUE; s := s + s; END_REPEAT; RETURN (s); END_FUNCTION;
END_SCHEMA;`

func holds(t *testing.T, condition string) (express.Logical, error) {
	t.Helper()
	schemas, err := express.Compile(express.Source{Name: "workshop.exp", Text: workshop})
	if err != nil {
		t.Fatal(err)
	}
	filter, err := express.ParseFilter(schemas[1], "shaft", condition)
	if err != nil {
		return express.Unknown, err
	}
	g := corpus.Parse(t, "#1=SHAFT('M8 x 40',(40.,8.,$),.PAINTED.,$);#2=KIT((#1,#1));")
	return express.NewEvaluator(t.Context(), schemas[1], g, 1_000_000).Test(filter, 0)
}

func TestExpressionsHaveTheirValues(t *testing.T) {
	for want, conditions := range map[express.Logical]string{
		express.True: `
			2 + 3 * 4 ** 2 = 50 AND 7 DIV 2 = 3 AND 7 MOD 3 = 1 AND 7 / 2 = 3.5 AND dozen = 12 AND {1 < 2 <= 2}
			(UNKNOWN OR TRUE) AND NOT (UNKNOWN AND FALSE) AND (TRUE XOR FALSE) AND FALSE < UNKNOWN
			name[1:2] + '!' = 'M8!' AND LENGTH(name) = 7 AND name LIKE '@# x *' AND NOT (name LIKE 'M9*') AND letter = 'A'
			BLENGTH(%101 + %1) = 4 AND ABS(-2) = 2 AND SQRT(9) = 3 AND ODD(3) AND VALUE('1.5') = 1.5 AND FORMAT(3, '+3I') = ' +3'
			ABS(SIN(PI / 2) + COS(0) + TAN(0) + ASIN(0) + ACOS(1) + ATAN(0, 1) + EXP(0) + LOG(CONST_E) + LOG2(2) + LOG10(10) - 6) < 1e-12
			LOINDEX(sizes) = 0 AND HIINDEX(sizes) = 2 AND LOBOUND(sizes) = 0 AND HIBOUND(sizes) = 2 AND SIZEOF(sizes) = 3
			NOT EXISTS(sizes[2]) AND NOT EXISTS(spare.name) AND NVL(sizes[2], 4) = 4 AND slenderness = 5 AND NOT EXISTS(sizes[7])
			SIZEOF([1:3, 2]) = 4 AND 2 IN [1, 2] AND VALUE_IN([1, 2], 2.0) AND NOT VALUE_UNIQUE([1, 1]) AND SIZEOF(QUERY(x <* [1, 2, 3] | x > 1)) = 2
			SIZEOF(TYPEOF(SELF) * ['WORKSHOP.SHAFT', 'WORKSHOP.KIT']) = 1 AND SELF\thing.name = name AND surface = painted
			SIZEOF(kits) = 1 AND kits[1].items[2] :=: SELF AND SIZEOF(USEDIN(SELF, 'BASICS.KIT.ITEMS')) > 0 AND SIZEOF(ROLESOF(SELF)) = 1
			thing('a') = thing('a') AND thing('a') :<>: thing('a') AND 'WORKSHOP.SHAFT' IN TYPEOF(thing('a') || shaft([1, 2, 3], painted, ?))
			factorial(10) = 3628800 AND statements = [2, 1, 3]`,
		express.Unknown: "sizes[2] > 1\nNOT (spare.name = 'x')\nTRUE AND (? = 1)\nUNKNOWN XOR TRUE\n{1 < ? < 3}",
		express.False:   "FALSE AND (? = 1)\n{1 < 1 < 3}\n'a' > 'b'",
	} {
		for condition := range strings.Lines(strings.TrimSpace(conditions)) {
			if got, err := holds(t, condition); err != nil || got != want {
				t.Errorf("%s: got %v, %v", strings.TrimSpace(condition), got, err)
			}
		}
	}
}

func TestWhatNeverEndsIsStopped(t *testing.T) {
	for _, condition := range []string{"spin = 0", "fall(0) = 0", "swell = ''", "SIZEOF([1:2000000000]) = 0"} {
		if _, err := holds(t, condition); !errors.Is(err, fault.Limit) {
			t.Errorf("%s: got %v", condition, err)
		}
	}
	for _, body := range []string{
		"CONSTANT a : INTEGER := " + strings.Repeat("(", 1e5), "CONSTANT a : INTEGER := 1" + strings.Repeat("+1", 1e6) + "; END_CONSTANT;",
		"TYPE a = " + strings.Repeat("LIST OF ", 1e5), "TYPE a = b; END_TYPE; TYPE b = a; END_TYPE;", "ENTITY a SUBTYPE OF (a); END_ENTITY;",
	} {
		if _, err := express.Compile(express.Source{Text: "SCHEMA s;" + body + "END_SCHEMA;"}); err == nil {
			t.Errorf("%.40s compiles", body)
		}
	}
}

func TestOneRunReportsEveryFaultWithItsLine(t *testing.T) {
	_, err := express.Compile(express.Source{Name: "s.exp", Text: `SCHEMA s;
		ENTITY a; size : REEL; END_ENTITY;
		ENTITY b; n : INTEGER; WHERE big : m > 1; END_ENTITY;
		ENTITY b; END_ENTITY;
		FUNCTION f(n : INTEGER) : INTEGER; RETURN (f(n, n)); END_FUNCTION;
		ENTITY c; n : INTEGER; WHERE odd : n + 'one' > 1; END_ENTITY;
		END_SCHEMA;`})
	faults, _ := errors.AsType[express.ErrorList](err)
	for i, e := range faults {
		if e.Line != i+2 || e.Excerpt == "" {
			t.Errorf("fault %d is %+v", i, e)
		}
	}
	if len(faults) != 5 {
		t.Errorf("got %v", err)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(workshop, "slenderness > factorial(3)")
	f.Fuzz(func(t *testing.T, text, condition string) {
		schemas, err := express.Compile(express.Source{Text: text})
		if err != nil && err.Error() == "" {
			t.Error("the error says nothing")
		}
		for _, schema := range schemas {
			if filter, err := express.ParseFilter(schema, "shaft", condition); err == nil {
				_, _ = express.NewEvaluator(t.Context(), schema, corpus.Parse(t, "#1=SHAFT('',(1.),$,#1);"), 10_000).Test(filter, 0)
			}
		}
	})
}
