package product_test

import (
	"fmt"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// callout draws a subject in the drawing #90, at the part's origin, as tessellated annotations do. It takes five ids.
func callout(id int, name, subject string) string {
	return fmt.Sprintf(`#%[1]d=DRAUGHTING_CALLOUT('%[2]s',(#%[4]d));#%[4]d=TESSELLATED_ANNOTATION_OCCURRENCE('%[2]s',(),
		{(GEOMETRIC_REPRESENTATION_ITEM()REPOSITIONED_TESSELLATED_ITEM(#5)REPRESENTATION_ITEM('')
			TESSELLATED_GEOMETRIC_SET(({COORDINATES_LIST('%[2]s lines',0,())}))TESSELLATED_ITEM())});
		#%[5]d=ANNOTATION_PLANE('%[2]s plane',(),{PLANE('',#5)},(#%[1]d));
		#%[6]d=DRAUGHTING_MODEL_ITEM_ASSOCIATION('','',%[3]s,#90,#%[1]d);`,
		id, name, subject, id+1, id+2, id+3) +
		stated(id+4, fmt.Sprintf("{CHARACTERIZED_ITEM_WITHIN_REPRESENTATION('','',#%d,#90)}", id),
			"pmi validation property", note(name+" text"))
}

func note(text string) string { return "{DESCRIPTIVE_REPRESENTATION_ITEM('','" + text + "')}" }

func annotated(t *testing.T) *graph.Graph {
	t.Helper()
	return parse(t, sample.TextPart{ID: 1, Number: "A", Items: []string{"#10"}}, `
		#10=MANIFOLD_SOLID_BREP('',{CLOSED_SHELL('',(#11))});#11=ADVANCED_FACE('',(),$,.T.);
		#12=SHAPE_ASPECT('','',#3,.T.);#13=GEOMETRIC_ITEM_SPECIFIC_USAGE('','',#12,#4,#11);#14=SHAPE_ASPECT('','',#3,.T.);
		#20=FLATNESS_TOLERANCE('','',#21,#12);#21=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(0.1),$);
		#22=DIMENSIONAL_SIZE(#12,'');#23=PLUS_MINUS_TOLERANCE({TOLERANCE_VALUE($,$)},#22);
		#24=DATUM('','',#3,.F.,'A');#25=DATUM_FEATURE('','',#3,.T.);#26=SHAPE_ASPECT_RELATIONSHIP('','',#25,#24);
		#27=PARALLELISM_TOLERANCE('','',$,#14,({DATUM_SYSTEM('order','',#3,.F.,({DATUM_REFERENCE_COMPARTMENT('','',#3,.F.,#24,$)}))}));
		#28=DATUM_TARGET('target','',#3,.T.,'1');#29=SHAPE_ASPECT_RELATIONSHIP('','',#28,#24);
		#90=DRAUGHTING_MODEL('drawing',(#5,#41,#42,#52,#62,#72));`,
		callout(40, "flat", "#20"), callout(50, "size", "#22"), callout(60, "letter", "#25"), callout(70, "parallel", "#14"),
		stated(91, "#3", "pmi validation property", note("total")), stated(92, "#3", "geometric validation property", note("volume")),
		stated(93, "#2", "coating", "#94"), "#94=DESCRIPTIVE_REPRESENTATION_ITEM('','zinc');")
}

func TestWhatDescribesAHiddenInstanceGoesWithIt(t *testing.T) {
	for name, c := range map[string]struct {
		hidden      part21.ID
		gone, stays []string
	}{
		"a tolerance":           {20, []string{"flat", "total"}, []string{"size lines", "size text", "letter", "parallel", "volume"}},
		"a tolerance's value":   {21, []string{"flat"}, []string{"size lines"}},
		"a dimension's limits":  {23, []string{"size"}, []string{"flat lines", "DIMENSIONAL_SIZE"}},
		"a datum":               {24, []string{"letter", "parallel", "target"}, []string{"flat lines", "size lines"}},
		"a tolerance, unlinked": {27, []string{"parallel", "order"}, []string{"letter lines", "target"}},
		"a callout":             {40, []string{"flat"}, []string{"FLATNESS_TOLERANCE", "size lines"}},
		"a solid":               {10, []string{"volume", "flat", "size"}, []string{"zinc", "parallel lines"}},
		"a link to a face":      {13, nil, []string{"flat lines", "total"}},
		"a property's value":    {94, []string{"coating"}, []string{"total", "volume"}},
	} {
		t.Run(name, func(t *testing.T) {
			view := without(annotated(t), c.hidden)
			wantTexts(t, view, false, c.gone...)
			wantTexts(t, view, true, c.stays...)
		})
	}
}

func TestACalloutGoesWithAValueButNotWithAName(t *testing.T) {
	g := annotated(t)
	index, _ := g.Index(20)
	for position, shown := range map[int]bool{0: true, 2: false} {
		replaced := map[int32]part21.Instance{index: g.At(index).WithParam(0, position, part21.Value{})}
		view, _ := product.Of(g).Cut(product.Cut{Replaced: replaced})
		wantTexts(t, view, shown, "flat lines")
	}
}

func TestABoxsOriginKeepsNoDrawingAlive(t *testing.T) {
	g := annotated(t)
	view, _ := product.Of(g).Cut(product.Cut{Boxes: parts(t, g, "A")})
	wantTexts(t, view, false, "drawing", "lines", "plane")
}

func TestAnOriginThatAShownPartSharesKeepsNothingOfAHiddenOne(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B", Items: []string{"#5"}},
		"#20=DRAUGHTING_MODEL('',(#5,{ANNOTATION_OCCURRENCE('secret',(),{POLYLINE('',())})}),$);")
	view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "B")})
	wantTexts(t, view, false, "secret")
}

func TestLayersStylesAndGroupsKeepNothingAlive(t *testing.T) {
	const sketches = `#20=POLYLINE('solid',());#21=POLYLINE('public sketch',());#22=POLYLINE('secret sketch',());
		#23=CONSTRUCTIVE_GEOMETRY_REPRESENTATION_RELATIONSHIP('','',#4,{CONSTRUCTIVE_GEOMETRY_REPRESENTATION('',(#21),$)});
		#24=CONSTRUCTIVE_GEOMETRY_REPRESENTATION_RELATIONSHIP('','',#13,{CONSTRUCTIVE_GEOMETRY_REPRESENTATION('',(#22),$)});`
	const styles = "({STYLED_ITEM('',(),#20)},{STYLED_ITEM('',(),#21)},{STYLED_ITEM('',(),#22)})"
	for name, list := range map[string]string{
		"layer":        "PRESENTATION_LAYER_ASSIGNMENT('','',(#20,#21,#22))",
		"group":        "APPLIED_GROUP_ASSIGNMENT({GROUP('','')},(#20,#21,#22))",
		"styles":       "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION(''," + styles + ",$)",
		"invisibility": "INVISIBILITY(" + styles + ")",
	} {
		t.Run(name, func(t *testing.T) {
			g := parse(t, sample.TextPart{ID: 1, Number: "A", Items: []string{"#20"}}, sample.TextPart{ID: 10, Number: "B"},
				sketches, "#30=", list, ";")
			view, _ := product.Of(g).Cut(product.Cut{Hidden: parts(t, g, "B")})
			wantTexts(t, view, false, "secret")
			kept, _ := view.Get(30)
			members := 0
			for _, v := range kept.Params(0).Slice() {
				if v.Kind() == part21.KindList {
					members = v.Len()
				}
			}
			wantEqual(t, "members", members, 2)
		})
	}
}

func TestAHiddenPartTakesItsDocumentsAndSavedViews(t *testing.T) {
	document := func(id int, name, subjects string) string {
		return fmt.Sprint(sample.TextPart{ID: id, Number: name}) + fmt.Sprintf(
			"#%d=DOCUMENT('','','',$);#%d=DOCUMENT_PRODUCT_EQUIVALENCE('equivalence','',#%[1]d,#%[3]d);"+
				"#%d=APPLIED_DOCUMENT_REFERENCE(#%[1]d,'',(%[5]s));",
			id+5, id+6, id, id+7, subjects)
	}
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "B"},
		document(20, "secret drawing", "#11"), document(30, "standard", "#2,#11"),
		"#40=DRAUGHTING_MODEL('overview',({MAPPED_ITEM('',{REPRESENTATION_MAP(#5,#4)},#5)}),$);",
		"#41=DRAUGHTING_MODEL('secret view',({MAPPED_ITEM('',{REPRESENTATION_MAP(#14,#13)},#14)},{CAMERA_MODEL_D3('',$,$)}),$);",
		"#42=MECHANICAL_DESIGN_AND_DRAUGHTING_RELATIONSHIP('','',#41,#40);")
	for _, cut := range []product.Cut{{Hidden: parts(t, g, "B")}, {Boxes: parts(t, g, "B")}} {
		view, _ := product.Of(g).Cut(cut)
		wantTexts(t, view, false, "secret")
		wantTexts(t, view, true, "standard", "overview")
	}
}

func TestAHiddenMaterialIsNoProductOfTheView(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Number: "A"}, sample.TextPart{ID: 10, Number: "alloy"},
		"#20=MAKE_FROM_USAGE_OPTION('','','',#2,#11,1,'',$);")
	wantTexts(t, without(g), true, "alloy")
	wantTexts(t, without(g, 20), false, "alloy")
}

func TestAHiddenSolidTakesItsMesh(t *testing.T) {
	g := parse(t, sample.TextPart{ID: 1, Items: []string{"#10", "#11"}},
		"#10=MANIFOLD_SOLID_BREP('',$);#11=TESSELLATED_SOLID('mesh',(),#10);")
	wantTexts(t, without(g, 10), false, "mesh")
}

func TestAHiddenDictionaryPropertyTakesItsValues(t *testing.T) {
	g := parse(t, "#1=PROPERTY_BSU('cost','001',$);#2=NON_DEPENDENT_P_DET(#1);#3=PROPERTY_VALUE('secret',#1);",
		"#4=PROPERTY_BSU('size','001',$);#5=NON_DEPENDENT_P_DET(#4);#6=PROPERTY_VALUE('public',#4);")
	wantTexts(t, without(g, 2), false, "cost", "secret")
	wantTexts(t, without(g, 2), true, "size", "public")
}

func TestRealPartsWithoutTheirTolerancesOpenInCAD(t *testing.T) {
	if testing.Short() {
		t.Skip("starts Open CASCADE")
	}
	for _, entry := range corpus.Entries(t, "files/nist/nist_ctc") {
		g := corpus.Graph(t, entry.Name)
		var hidden []part21.ID
		for _, name := range []string{"DATUM", "DIMENSIONAL_SIZE", "FLATNESS_TOLERANCE", "ANNOTATION_OCCURRENCE"} {
			for _, index := range ofType(g, name) {
				hidden = append(hidden, g.At(index).ID)
			}
		}
		got, want := corpus.OCCT(t, corpus.Save(t, without(g, hidden...))), corpus.OCCT(t, entry.Path)
		wantEqual(t, entry.Name+": faces", got.Faces, want.Faces)
		wantEqual(t, entry.Name+": volume", got.Volume, want.Volume)
	}
}
