package node

import (
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"testing"

	"github.com/stepmesh/stepmesh/internal/corpus"
	"github.com/stepmesh/stepmesh/internal/sample"
	"github.com/stepmesh/stepmesh/schemas/plib/examples"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/security/view"
)

// secrets are what the owner plants wherever a grant hides something.
type secrets struct {
	text   string
	number float64
}

func (s secrets) digits() string { return strconv.FormatFloat(s.number, 'f', -1, 64) }

const (
	sharedMarker = "Zebrawood"
	gearSchema   = "SCHEMA gears; ENTITY gear; teeth : INTEGER; END_ENTITY; END_SCHEMA;"
	gearFile     = "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('GEARS'));ENDSEC;DATA;#1=GEAR(40);ENDSEC;END-ISO-10303-21;"
)

// plant gives the owner a model of each kind with secrets in it, and grants each to the partner. Unless it is open, a
// grant hides the secrets.
func (s secrets) plant(t *testing.T, owner, partner *company, open bool) {
	importAxle := func(model, branch string, o sample.Options) {
		o.Masses = map[string]float64{sample.DiscPart: o.Masses[""] + s.number, sample.HubPart: s.number}
		text := strings.NewReplacer(
			"Brake disc", s.text, "Wheel hub", s.text, "Rigid axle with disc brakes", s.text, "Spindle nut M30", s.text, "EN-GJL-250", s.text,
			"Axle beam", sharedMarker, "FILE_DESCRIPTION(('", "FILE_DESCRIPTION(('"+s.text, "'Caliper bracket'", "'"+s.text+"'",
			"'Disc'", "'"+s.text+"'", ",145.,", ","+s.digits()+",", ",145.)", ","+s.digits()+")",
		).Replace(string(stepBytes(t, sample.Axle(o))))
		request := ImportRequest{StepFile: StepFile{File: s.text + ".stp"}, Model: model, Branch: branch, Message: s.text}
		must(owner, Import, request, WithFiles(oneFile(request.File, []byte(text))))
	}
	grant := func(model string, rules Rules) {
		if open {
			rules = Rules{}
		}
		owner.grant(partner, model, Terms{Rules: rules, History: true, Write: true})
	}
	importAxle("axle", "", sample.Options{})
	importAxle(s.text, "", sample.Options{})
	grant("axle", Rules{
		HideParts: []string{sample.BrakePart}, BlackBoxes: []string{sample.HubAssemblyPart}, HideAttributes: []string{"product.description"},
		HideWhere: []string{fmt.Sprintf("product: id = '%s'", sample.NutPart)},
	})
	importAxle("axle", "", sample.Options{SeatHole: 20})
	importAxle("axle", "", sample.Options{SeatHole: 20, Masses: map[string]float64{"": 1000}})
	importAxle("axle", s.text, sample.Options{SeatHole: 30})
	must(owner, Release, NameRequest{Reference: Reference{Ref: "axle@" + s.text}, Name: "r" + s.text})
	must(owner, Release, NameRequest{Reference: Reference{Ref: "axle"}, Name: "first"})
	owner.link("axle", sample.HubAssemblyPart, s.text)
	owner.link("axle", sample.DiscPart, s.text)
	must(owner, Checkout, CheckoutRequest{Reference: Reference{Ref: s.text}})

	screw, err := fs.ReadFile(examples.Files, "screw.yaml")
	check(t, err)
	priced := strings.NewReplacer("0.0729", s.digits(), "price: {unit: EUR}", "price: {unit: EUR}\n      hundred: {unit: EUR, formula: 100 * price}").Replace(string(screw))
	must(owner, ImportCatalogue, Authored{File: "screws.yaml", Message: s.text}, WithFiles(oneFile("screws.yaml", []byte(priced))))
	grant("screws", Rules{HideProperties: []string{"price"}})

	owner.defineExample("screwdriver")
	grant("screwdriver", Rules{HideProperties: []string{"density", "weight"}})
	owner.set("screwdriver", "blade.length=5 blade.volume=1 blade.density="+s.digits())

	physics := strings.NewReplacer("300", s.digits(), "mu_r: 100", "mu_r: "+s.digits()).Replace(twoLayers)
	owner.importCube("cube", physics+"design: axle@1\n")
	must(owner, Solve, SolveRequest{Reference: Reference{Ref: "cube"}})
	grant("cube", Rules{HideProperties: []string{"materials", "b", "energy_density"}})

	must(owner, AddSchema, AddSchemaRequest{Files: []string{"g.exp"}}, WithFiles(oneFile("g.exp", []byte(gearSchema))))
	owner.importGraph("gear", corpus.Parse(t, gearFile))
	grant("gear", Rules{})

	// What is shown of this one is too large for one answer.
	hidden := corpus.Parse(t, "#900000=CARTESIAN_POINT('"+s.text+"',(0.,0.));")
	owner.importGraph("large", noise(1, 30_000).Edit(hidden.Instances(), nil))
	grant("large", Rules{Hide: []part21.ID{900000}})
}

// step is a request of the partner's to its own node, with the status that it gets when the secrets are hidden.
type step struct {
	status        int
	request, body string
}

// probes returns what the partner tries. It guesses at each of some secrets, of which one is true.
func probes(t *testing.T, guesses []secrets) []step {
	const axle = `"ref": "acme/axle"`
	disc := sample.Axle(sample.Options{}).OfType(func(name string) bool { return name == "PRODUCT" })[12] + 1
	mine := string(stepBytes(t, sample.Bearing(sample.Options{})))
	steps := []step{
		{200, "GET /models", ""}, {200, "GET /partners", ""}, {200, "GET /me", ""}, {200, "GET /events?since=start", ""},
		{200, "GET /bom?ref=acme/axle&deep", ""}, {200, "GET /bom?ref=acme/axle@1&flat", ""}, {404, "GET /bom?ref=acme/axle@3", ""},
		{404, "GET /bom?ref=acme/axle@4", ""}, {200, "GET /log?ref=acme/axle&all", ""}, {200, "GET /scene?ref=acme/axle&deep", ""},
		{200, "GET /instances?ref=acme/axle&type=product", ""}, {200, "GET /instances?ref=acme/axle&users_of=3", ""},
		{200, "GET /instance?ref=acme/axle&id=8", ""}, {200, "GET /form?ref=acme/axle&id=8", ""},
		{404, fmt.Sprint("GET /instance?ref=acme/axle&id=", disc), ""}, {404, fmt.Sprint("GET /instances?ref=acme/axle&users_of=", disc), ""},
		{200, "GET /instances?ref=acme/axle&type=product&where=SIZEOF(USEDIN(frame_of_reference[1], '')) > 12", ""},
		{400, "GET /instances?ref=acme/axle&type=product&where=nam = 1", ""},
		{200, "GET /diff?from=acme/axle@1&to=acme/axle&instances", ""}, {200, "GET /packs?ref=acme/axle", ""},
		{200, "GET /export?ref=acme/axle@1", ""}, {200, "GET /export?ref=acme/axle&assemble", ""}, {200, "GET /export?ref=acme/axle&format=svg", ""},
		{404, "GET /export?ref=acme/axle&original", ""}, {404, "GET /export?ref=acme/axle&part=" + sample.DiscPart, ""},
		{200, "GET /export?ref=acme/gear&original", ""}, {200, "POST /validate?ref=acme/gear", ""}, {200, "POST /validate?ref=acme/axle", ""},
		{200, "GET /find?text=a", ""}, {200, "GET /where-used?text=" + sample.DiscPart, ""}, {200, "GET /where-used?text=" + sample.SeatPart, ""},

		{200, "POST /pull", `{"ref": "acme/axle@1"}`}, {200, "PUT /follows", "{" + axle + "}"}, {200, "DELETE /follows?ref=acme/axle", ""},
		{200, "POST /pull", `{"ref": "acme/screws"}`}, {200, "POST /pull", `{"ref": "acme/screwdriver"}`}, {200, "POST /pull", `{"ref": "acme/cube"}`},
		{200, "POST /pull", `{"ref": "acme/large"}`}, {200, "GET /status", ""},
		{200, "POST /checkout", "{" + axle + "}"}, {200, "DELETE /locks?ref=acme/axle", ""},
		{200, "PATCH /instance", "{" + axle + `, "base": 2, "id": 8, "texts": {"name": "Mine"}}`},
		{200, "GET /export?ref=acme/axle@proposal-beta-1", ""}, {422, "POST /packs", "{" + axle + `, "base": 2, "delta": "AQ=="}`},
		{200, "POST /checkin?ref=acme/gear@1&file=g.stp", strings.Replace(gearFile, "40", "41", 1)},

		{200, "GET /catalog?ref=acme/screws", ""}, {200, "GET /catalog/part?ref=acme/screws&class=screw&value=d=5", ""},
		{200, "GET /catalog/drawing?ref=acme/screws&class=screw&value=d=5&format=svg", ""}, {200, "GET /catalog/search?text=d > 0", ""},
		{200, "GET /design?ref=acme/screwdriver", ""}, {200, "GET /design/why?ref=acme/screwdriver&path=blade.weight", ""},
		{200, "POST /design?file=d.yaml", "object: t\nprototypes: {t: {parts: {a: {assembly: acme/axle}, s: {use: acme/screwdriver}}, weak: {w: a.mass + s.weight < 99}}}"},
		{200, "GET /design/why?ref=d&path=w", ""}, {200, "GET /sim?ref=acme/cube", ""}, {200, "GET /sim/probe?ref=acme/cube&x=0.3&y=0.4&z=0.6", ""},
		{404, "GET /sim/energy?ref=acme/cube", ""}, {404, "GET /sim/flux?ref=acme/cube&group=top", ""}, {200, "GET /sim/surface?ref=acme/cube&field=h&cut=1", ""},
		{422, "POST /sim/solve", `{"ref": "acme/cube", "as": "mine"}`}, {400, "PUT /sim/physics", `{"ref": "acme/cube", "text": ""}`},

		// What only an owner may do.
		{403, "POST /branches", "{" + axle + `, "name": "b"}`}, {403, "POST /releases", "{" + axle + `, "name": "r"}`},
		{403, "POST /revert", `{"ref": "acme/axle@1"}`}, {403, "POST /merge", `{"model": "acme/axle", "branch": "proposal-beta-1"}`},
		{403, "PUT /grants", `{"partner": "acme", "model": "acme/axle"}`}, {403, "DELETE /grants?partner=acme&model=acme/axle", ""},
		{403, "POST /grants/apply?file=g.yaml", "grants: [{partner: acme, model: acme/axle}]"}, {403, "GET /explain?partner=acme&ref=acme/axle&id=8", ""},
		{403, "PUT /policy", `{"model": "acme/axle"}`}, {403, "PATCH /design", `{"model": "acme/screwdriver", "values": []}`},
		{403, "POST /grants/approve", `{"partner": "acme", "model": "acme/axle"}`},
		{403, "POST /invites", `{"name": "x"}`}, {400, "GET /bom?ref=acme/axle&as_partner=acme", ""},

		// What concerns the partner's own node, which by now holds what it was sent.
		{200, "POST /models?file=mine.stp", mine}, {200, "PUT /links", "{" + axle + `, "model": "mine", "part": "` + sample.CagePart + `"}`},
		{200, "GET /export?ref=mine&assemble", ""}, {200, "DELETE /links?model=mine&part=" + sample.CagePart, ""},
		{422, "POST /catalog?file=c.yaml", "a: 1"}, {422, "POST /sim?file=p.yaml&physics=p.yaml", "a: 1"}, {200, "GET /grants", ""},
		{200, "POST /schemas?files=g.exp", gearSchema}, {200, "GET /schemas", ""}, {200, "GET /schema?name=gears", ""}, {200, "GET /schema/sources?name=gears", ""},
		{200, "GET /audit", ""}, {200, "POST /check", ""}, {200, "GET /backup", ""}, {200, "PATCH /settings", ""},
		{200, "POST /webhooks", `{"url": "RECEIVER", "since": "start"}`}, {200, "GET /webhooks", ""}, {404, "DELETE /webhooks?id=x", ""},
		{200, "POST /tokens", `{"user": "u"}`}, {200, "GET /tokens", ""}, {404, "DELETE /tokens?id=x", ""},
		{409, "POST /mesh", `{"name": "x"}`}, {422, "POST /mesh/join", `{"code": "x"}`}, {404, "DELETE /partners?name=x", ""},
		{200, "PUT /partners/limits", `{"name": "acme"}`}, {200, "POST /keys", ""}, {200, "DELETE /models?ref=mine", ""}, {200, "POST /gc", ""},
	}
	for _, guess := range guesses {
		steps = append(steps,
			step{200, "GET /instances?ref=acme/axle&count&type=product&where=description = '" + guess.text + "'", ""},
			step{200, "GET /instances?ref=acme/axle&count&type=product&where=NOT (name < '" + guess.text + "')", ""},
			step{200, "GET /instances?ref=acme/axle&count&type=circle&where=radius = " + guess.digits(), ""},
			step{200, "GET /catalog/search?text=price >= " + guess.digits(), ""}, step{200, "GET /catalog/search?text=hundred / 100 >= " + guess.digits(), ""},
			step{200, "GET /find?text=" + guess.text, ""}, step{200, "GET /events?since=start&model=" + guess.text, ""})
	}
	return steps
}

// writesWith returns the proposals that set hidden values to a guess. Each goes on a branch of its own.
func writesWith(t *testing.T, guess secrets) []step {
	axle := sample.Axle(sample.Options{})
	edit := func(part, text string) string {
		return fmt.Sprintf(`{"ref": "acme/axle", "base": 2, "id": %d, "texts": {%s}}`, product.Of(axle).Find(part)[0].ID, text)
	}
	named := strings.Replace(string(stepBytes(t, axle)), "Brake disc", guess.text, 1)
	withMass := func(part string) string {
		rules := view.Rules{HideParts: []string{sample.BrakePart, sample.NutPart}, BlackBoxes: []string{sample.HubAssemblyPart}}
		shown, err := view.New(t.Context(), view.Source{Graph: axle}, rules)
		check(t, err)
		_, _, definitions := product.Of(shown.Graph).Records(product.Of(shown.Graph).Find(part)[0])
		mass := fmt.Sprintf("#900000=PROPERTY_DEFINITION_REPRESENTATION({PROPERTY_DEFINITION('mass','',#%d)},{REPRESENTATION('',"+
			"({VALUE_REPRESENTATION_ITEM('mass',MASS_MEASURE(%s))}),{REPRESENTATION_CONTEXT('','')})});",
			shown.Graph.At(definitions[0]).ID, guess.digits())
		var put []part21.Instance
		for _, part := range product.Of(shown.Graph).Parts {
			in, _ := shown.Graph.Get(part.ID)
			put = append(put, in.WithParam(0, 2, part21.Value{}))
		}
		return string(stepBytes(t, shown.Graph.Edit(append(put, corpus.Parse(t, sample.Unnest(mass)).Instances()...), nil)))
	}
	return []step{
		{403, "PATCH /instance", edit(sample.AxlePart, `"description": "`+guess.text+`"`)},
		{403, "PATCH /instance", edit(sample.HubAssemblyPart, `"description": "`+guess.text+`"`)},
		{200, "PATCH /instance", edit(sample.HubAssemblyPart, `"name": "`+guess.text+`"`)},
		{403, "POST /checkin?ref=acme/axle@1&file=a.stp", named},
		{403, "POST /checkin?ref=acme/axle@1&file=a.stp", withMass(sample.HubAssemblyPart)},
		{200, "POST /checkin?ref=acme/axle@1&file=a.stp", withMass(sample.AxlePart)},
	}
}
