package node_test

//go:generate go run ../cmd/stepmesh schema gen go testdata/constructs.exp -o constructs_gen_test.go --package node_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/node"
	"github.com/stepmesh/stepmesh/schemas/generate"
	"github.com/stepmesh/stepmesh/sdai"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func constructs() *express.Schema {
	return sure(express.Compile(express.Source{Text: string(sure(os.ReadFile("testdata/constructs.exp")))}))[0]
}

// create makes instances late bound, attribute by attribute, from a file's text.
func create(t *testing.T, m *sdai.Model, text string) (made []sdai.Instance, err error) {
	for _, in := range corpus.Parse(t, text).Instances() {
		instance, err := m.Create(part21.TypeNames(in.Type())...)
		if err != nil {
			return nil, err
		}
		made = append(made, instance)
		for _, field := range m.Version().Schema.Layout(in.Type()).Fields {
			v := field.Value(in)
			if id, ok := v.Ref(); ok {
				v = made[id-1].Ref()
			}
			if err := instance.Set(field.Name, v); err != nil {
				return nil, err
			}
		}
	}
	return made, nil
}

func TestValuesCrossTheNetworkExactly(t *testing.T) {
	owner, partner := node.ShareConstructs(t)
	const text = `#1=T01(-0.,$,'');#2=T01(0.30000000000000004,0,$);#3=T02(1);#4=T02(1.);#5=T03(.F.,.U.);#6=T04("21","12");
		#7=T05((7,8,9),(1.,1.),('a','a'));#8=T06(((),(2,2)));#9=T07((2,1));#10=T08(SECONDS(1.));#11=T09(METRES(1.));#12=T09(#1);#13=T10(.FINE.);
		#14=(BALL()BEARING()MOVING()RADIAL()T11());#15=(COOLED(2.5)HEATED(40)T12());#16=T13(());#17=T14(1.23456789012,'ab');#18=T15((1,$,3));
		#19=T16(21,'s');#20=MOUNT(#19);#21=T17(2,.COARSE.);`
	session := sdai.OpenSession(t.Context())
	proposed := sure(session.Open(partner, "acme/m"))
	if err := session.Update("All", func() error { _, err := create(t, proposed, text); return err }); err != nil {
		t.Fatal(err)
	}
	m := sure(session.Open(owner, "m@"+proposed.Version().Branch))
	if got, want := m.Graph().Instances(), corpus.Parse(t, text).Instances(); !slices.Equal(got, want) {
		t.Fatalf("got %v\nwant %v", got, want)
	}

	_, unset := sure(AllT01(m))[0].Count()
	_, isMetres := sure(sure(AllT08(m))[0].Choice()).AsMetres()
	nested, _ := sure(sure(AllT09(m))[0].Choice()).AsMetres()
	chosen, _ := sure(sure(AllT09(m))[1].Choice()).AsT01()
	sparse, t05, t16, t17 := sure(sure(AllT15(m))[0].Sparse()), sure(AllT05(m))[0], sure(AllT16(m))[0], sure(AllT17(m))[0]
	got := fmt.Sprintln(errors.Is(unset, sdai.ErrValueNotSet), sure(sure(AllT01(m))[1].Count()), sure(sure(AllT02(m))[0].Either()), sure(sure(AllT02(m))[1].Either()),
		sure(sure(AllT03(m))[0].Maybe()), sure(sure(AllT04(m))[0].Flags()), sure(sure(t05.Aggregate("slots")).At(-1)), sure(t05.Pile()), sure(sure(AllT06(m))[0].Rows()),
		sure(sure(AllT07(m))[0].Sizes()), isMetres, nested, sure(chosen.Size()), sure(sure(AllT10(m))[0].Finish()), sure(AllBall(m))[0].IsA("radial"),
		sure(sure(AllHeated(m))[0].Watts()), sure(sure(AllCooled(m))[0].Litres()), sure(sure(AllT13(m))[0].Names()), sure(sure(AllT14(m))[0].Exact()),
		sparse[1] == nil, *sparse[2], sure(t16.Twice()), len(sure(t16.Mounts())), sure(t17.Either()), sure(t17.Finish()))
	if want := "true 0 1 1. UNKNOWN 01 7 [a a] [[] [2 2]] [2 1] false 1 -0 fine true 40 2.5 [] 1.23456789012 true 3 42 1 2 coarse\n"; got != want {
		t.Errorf("early bound:\n got %swant %s", got, want)
	}

	// The other way: the owner writes early bound, and the partner reads late bound.
	main := sure(session.Open(owner, "m"))
	if err := session.Update("Typed", func() error {
		logic, bits, choice, array := sure(NewT03(main)), sure(NewT04(main)), sure(NewT09(main)), sure(NewT15(main))
		return errors.Join(logic.SetSure(true), logic.SetMaybe(express.Unknown), bits.SetFlags("00001"), bits.SetCode("000"),
			choice.SetChoice(AnythingOfSeconds(2)), array.SetSparse([]*int64{nil, new(int64(0)), nil}))
	}); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(sure(session.Open(partner, "acme/m")).Graph().Instances()); got != `[#22=T03(.T.,.U.); #23=T04("301","10"); #24=T09(SECONDS(2.)); #25=T15(($,0,$));]` {
		t.Errorf("got %s", got)
	}
}

func TestEachConstraintRefusesARemoteWrite(t *testing.T) {
	_, partner := node.ShareConstructs(t)
	for text, rule := range map[string]string{
		"#1=T01($,$,$);": "t01.size", "#1=T01(1.,$,'longer');": "t01.note", "#1=T02($);": "t02.either", "#1=T03(.U.,.U.);": "t03.sure",
		`#1=T04("0FF","10");`: "t04.flags", `#1=T04("0F","20");`: "t04.code", "#1=T05((1,2),(1.,2.),());": "t05.slots", "#1=T05((1,2,3),(1.),());": "t05.path",
		"#1=T05((1,2,3),(1.,2.),('a','b','c'));": "t05.pile", "#1=T06((($)));": "t06.rows", "#1=T07((1,2,3));": "t07.sizes", "#1=T08(LABEL('a'));": "t08.choice",
		"#1=T02(1);#2=T09(#1);": "t09.choice", "#1=T10(.ROUGH.);": "t10.finish", "#1=(BALL()RADIAL()ROLLER());": "bearing.supertype", "#1=T12();": "ABSTRACT",
		"#1=T13(('a','a'));": "t13.names", "#1=T14(1.,'a');": "t14.key", "#1=T15((1,$,1));": "t15.sparse", "#1=T16(1.5,'s');": "reading",
		"#1=T16(0,'s');": "t16.positive", "#1=T16(1,'s');#2=T16(2,'s');": "t16.one_serial", "#1=T16(1,'s');#2=MOUNT(#1);#3=MOUNT(#1);": "t16.mounts",
		"#1=T16(1,'a');#2=T16(1,'b');#3=T16(1,'c');#4=MOUNT(#1);#5=MOUNT(#2);#6=MOUNT(#3);": "few_mounts", "#1=T17(1,$);": "t10.finish",
	} {
		session := sdai.OpenSession(t.Context())
		m := sure(session.Open(partner, "acme/m"))
		if err := session.Update("Bad", func() error { _, err := create(t, m, text); return err }); err == nil || !strings.Contains(err.Error(), rule) {
			t.Errorf("%s: got %v, want a breach of %s", text, err, rule)
		}
	}
}

func TestTheLatticeAllowsFourteenComplexCombinations(t *testing.T) {
	schema, names := constructs(), []string{"sealed", "moving", "bearing", "ball", "roller", "radial", "axial"}
	allowed := map[string]bool{}
	for set := 1; set < 1<<len(names); set++ {
		chosen := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return set>>slices.Index(names, name)&1 == 0 })
		m := sdai.InMemory(t.Context(), schema, nil)
		if name := sure(m.Create(chosen...)).TypeName(); strings.HasPrefix(name, "(") && sure(m.Validate()).Valid() {
			allowed[name] = true
		}
	}
	want := []string{"sealed moving", "sealed bearing"}
	for i := range 12 {
		want = append(want, []string{"", "sealed "}[i/6]+[]string{"ball ", "roller "}[i%2]+[]string{"radial", "axial", "radial axial"}[i%3])
	}
	for _, combination := range want {
		if !allowed[sure(sdai.InMemory(t.Context(), schema, nil).Create(strings.Fields(combination)...)).TypeName()] {
			t.Errorf("%s is refused", combination)
		}
	}
	if len(allowed) != 14 {
		t.Errorf("got %v", allowed)
	}
}

func TestTheLossesOfIDLAreThoseOfKernsTable(t *testing.T) {
	kinds := map[string][]string{}
	for _, loss := range generate.Losses(constructs()) {
		where := strings.Replace(strings.Split(loss.Where, ".")[0], "grade", "t10", 1)
		kinds[where] = slices.Compact(slices.Sorted(slices.Values(append(kinds[where], loss.Kind))))
	}
	for i, want := range []string{
		"optional width", "", "unset-value", "fixed width", "bounds", "", "bounds", "", "", "unset-value", "abstract", "abstract", "",
		"fixed precision width", "bounds optional unique", "bounds derive redeclaration unique-rule where-rule", "",
	} {
		if name := fmt.Sprintf("t%02d", i+1); strings.Join(kinds[name], " ") != want {
			t.Errorf("%s loses %v, want %s", name, kinds[name], want)
		}
	}
	if string(sure(generate.Go(constructs(), "node_test", nil))) != string(sure(os.ReadFile("constructs_gen_test.go"))) {
		t.Error("the generated code is out of date: run go generate")
	}
}
