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

// element is an IFC object with a styled solid, a property, a type and a group, all named after it. It takes ten ids.
func element(id int, entity, name string) string {
	return fmt.Sprintf(`#%[1]d=%[2]s('',$,'%[3]s',$,$,$,{IFCPRODUCTDEFINITIONSHAPE($,$,(#%[4]d))},$);
		#%[4]d=IFCSHAPEREPRESENTATION($,$,$,(#%[5]d));#%[5]d=IFCBLOCK('%[3]s solid');
		#%[6]d=IFCSTYLEDITEM(#%[5]d,({IFCSURFACESTYLE('%[3]s style')}),$);
		#%[7]d=IFCRELDEFINESBYPROPERTIES('',$,$,$,(#%[1]d),{IFCPROPERTYSET('',$,'%[3]s property',$,())});
		#%[8]d=IFCRELDEFINESBYTYPE('',$,$,$,(#%[1]d),#%[9]d);#%[9]d=IFCWALLTYPE('',$,'%[3]s type');
		#%[10]d=IFCRELASSIGNSTOGROUP('',$,$,$,(#%[1]d),$,{IFCGROUP('',$,'%[3]s group')});`,
		id, entity, name, id+1, id+2, id+3, id+4, id+5, id+6, id+7)
}

func house(t *testing.T) *graph.Graph {
	t.Helper()
	text := element(10, "IFCWALL", "vault") + element(20, "IFCWALL", "facade") + element(30, "IFCOPENINGELEMENT", "hole") +
		element(40, "IFCDOOR", "door") + element(50, "IFCBUILDINGELEMENTPART", "lining") +
		element(60, "IFCSTRUCTURALSURFACEMEMBER", "double") + `
		#1=IFCPROJECT('',$,'project');#2=IFCBUILDINGSTOREY('',$,'storey',{IFCPOSTALADDRESS('street')});#3=IFCWALLTYPE('',$,'spare');
		#70=IFCRELAGGREGATES('',$,$,$,#1,(#2));#71=IFCRELCONTAINEDINSPATIALSTRUCTURE('',$,$,$,(#10,#20,#40),#2);
		#72=IFCRELVOIDSELEMENT('',$,$,$,#10,#30);#73=IFCRELFILLSELEMENT('',$,$,$,#30,#40);#74=IFCRELAGGREGATES('',$,$,$,#10,(#50));
		#75=IFCRELASSIGNSTOPRODUCT('',$,$,$,(#10),$,#60);#76=IFCRELDECLARES('',$,$,$,#1,(#16,#26,#3));
		#77=IFCRELCONNECTSPATHELEMENTS('',$,$,$,{IFCCONNECTIONCURVEGEOMETRY('vault joint')},#10,#20);
		#78=IFCRELSPACEBOUNDARY('',$,$,$,#2,#10,{IFCCONNECTIONSURFACEGEOMETRY('vault face')});
		#80=IFCPRESENTATIONLAYERASSIGNMENT('walls',$,(#11,#21),$);#81=IFCPRESENTATIONLAYERASSIGNMENT('vault layer',$,(#12),$);
		#82=IFCMATERIAL('vault steel');#83=IFCRELASSOCIATESMATERIAL('',$,$,$,(#10,#16),#82);
		#84=IFCMATERIALDEFINITIONREPRESENTATION($,$,({IFCSTYLEDREPRESENTATION($,$,$,({IFCSTYLEDITEM($,(),'vault hatch')}))}),#82);
		#85=IFCMATERIALPROPERTIES('vault strength',$,(),#82);
		#86=IFCRELASSOCIATESMATERIAL('',$,$,$,(#10,#20),{IFCMATERIAL('plaster')});`
	return corpus.TryParse("IFC4", sample.Unnest(text))
}

// without cuts some instances out of a graph.
func without(g *graph.Graph, ids ...part21.ID) *graph.Graph {
	var cut product.Cut
	for _, id := range ids {
		index, _ := g.Index(id)
		cut.HiddenInstances = append(cut.HiddenInstances, index)
	}
	view, _ := product.Of(g).Cut(cut)
	return view
}

func wantTexts(t *testing.T, view *graph.Graph, shown bool, texts ...string) {
	t.Helper()
	for _, text := range texts {
		wantEqual(t, text+" is shown", mentions(view, text), shown)
	}
	wantEqual(t, "dangling references", corpus.Dangling(view), 0)
}

func TestAHiddenIFCElementTakesWhatDescribesIt(t *testing.T) {
	view := without(house(t), 10)
	wantTexts(t, view, false, "vault", "hole", "lining", "double")
	wantTexts(t, view, true, "facade solid", "facade style", "facade property", "facade type", "facade group")
	wantTexts(t, view, true, "door solid", "plaster", "spare")
	layer, _ := view.Get(80)
	wantEqual(t, "the layer", layer.Param(2).String(), "(#21)")
	storey, _ := view.Get(71)
	wantEqual(t, "the storey", storey.Param(4).String(), "(#20,#40)")
}

func TestAHiddenStoreyTakesItsElements(t *testing.T) {
	view := without(house(t), 2)
	wantTexts(t, view, false, "vault", "facade", "door", "hole", "street")
	wantTexts(t, view, true, "project")
}

func TestAStoreyThatGoesForWantOfAnAddressLeavesItsElements(t *testing.T) {
	g := house(t)
	view := without(g, g.At(ofType(g, "IFCPOSTALADDRESS")[0]).ID)
	wantTexts(t, view, true, "vault solid", "facade solid")
}

func TestACutOfNothingKeepsAllOfAnIFCModel(t *testing.T) {
	wantEqual(t, "instances", without(house(t)).Len(), house(t).Len())
	for _, entry := range corpus.Entries(t, "files/ifc", "files/plib") {
		g := corpus.Graph(t, entry.Name)
		wantEqual(t, entry.Name, without(g).Digest(), g.Digest())
	}
}
