package product

import (
	"slices"

	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Graft is another model that takes the place of a part.
type Graft struct {
	Part  *Part
	Model *graph.Graph
	// Merge makes the model's root the part itself, as for a file that an assembly refers to. Otherwise the model's
	// roots become the part's only children, in place of its own shape and children.
	Merge bool
	// Documents are the instances that name the model's file. They go, so that CAD does not look for it.
	Documents []part21.ID
}

// Join returns the model with others in place of some of its parts. Each keeps its own units, which a STEP reader
// reconciles where they are placed.
func (s *Structure) Join(grafts []Graft) *graph.Graph {
	if len(grafts) == 0 {
		return s.graph
	}
	var emptied []*Part
	for _, graft := range grafts {
		if !graft.Merge {
			emptied = append(emptied, graft.Part)
		}
	}
	host := s
	if len(emptied) > 0 {
		g, _ := s.Cut(Cut{Boxes: emptied})
		host = Of(g)
	}
	j := &joiner{Structure: host, added: graph.Builder{Last: highestID(s.graph)}, replaced: map[part21.ID]part21.ID{}}
	dropped := map[int32]bool{}
	for _, graft := range grafts {
		if part := host.Part(graft.Part.ID); part != nil {
			j.add(part, Of(graft.Model), graft.Merge)
		}
		for _, id := range graft.Documents {
			if document, ok := host.graph.Index(id); ok {
				j.dropWithUsers(document, dropped)
			}
		}
	}
	g := host.graph.Edit(append(j.put, j.added.Instances()...), nil)
	if len(j.removed) == 0 {
		return g
	}
	g = g.Edit(nil, j.removed)
	var redirected []part21.Instance
	for _, in := range g.Instances() {
		if to := in.MapRefs(j.redirect); to != in {
			redirected = append(redirected, to)
		}
	}
	return g.Edit(redirected, nil)
}

// highestID counts dangling references too, which a new instance must not answer to.
func highestID(g *graph.Graph) part21.ID {
	highest := g.MaxID()
	for _, in := range g.Instances() {
		for id := range in.Refs() {
			highest = max(highest, id)
		}
	}
	return highest
}

type joiner struct {
	*Structure
	added    graph.Builder
	put      []part21.Instance
	removed  []part21.ID
	replaced map[part21.ID]part21.ID
}

func (j *joiner) redirect(id part21.ID) part21.ID {
	if to, ok := j.replaced[id]; ok {
		return to
	}
	return id
}

// dropWithUsers removes an instance, what refers to it, and what only those use. A part's definition stays.
func (j *joiner) dropWithUsers(index int32, dropped map[int32]bool) {
	in := j.graph.At(index)
	if dropped[index] {
		return
	} else if j.byDefinition[index] != nil {
		j.put = append(j.put, part21.NewInstance(in.ID, "product_definition", j.value(index, "id"), j.value(index, "description"),
			j.value(index, "formation"), j.value(index, "frame_of_reference")))
		return
	}
	j.removed, dropped[index] = append(j.removed, in.ID), true
	for _, user := range j.graph.Users(index) {
		j.dropWithUsers(user, dropped)
	}
	for _, used := range j.graph.Uses(index) {
		if j.byDefinition[used] == nil && !slices.ContainsFunc(j.graph.Users(used), func(user int32) bool { return !dropped[user] }) {
			j.dropWithUsers(used, dropped)
		}
	}
}

func (j *joiner) add(part *Part, guest *Structure, merge bool) {
	offset := j.added.Last
	j.added.Last += highestID(guest.graph) + 1
	shift := func(id part21.ID) part21.ID { return id + offset + 1 }
	for _, in := range guest.graph.Instances() {
		in.ID = shift(in.ID)
		j.put = append(j.put, in.MapRefs(shift))
	}
	roots := slices.DeleteFunc(guest.Roots(), func(p *Part) bool { return len(p.definitions) == 0 })
	if merge && len(roots) > 1 {
		if i := slices.IndexFunc(roots, func(p *Part) bool { return p.Number == part.Number }); i >= 0 {
			roots = roots[i : i+1]
		}
	}
	for _, root := range roots {
		if merge && len(roots) == 1 && len(part.definitions) > 0 {
			j.merge(part, guest, root, shift)
		} else if len(part.definitions) > 0 {
			j.adopt(part, guest, root, shift)
		}
	}
}

// merge makes the guest's root and the part one product, whose shape is the guest's.
func (j *joiner) merge(part *Part, guest *Structure, root *Part, shift func(part21.ID) part21.ID) {
	replace := func(old, with part21.ID) { j.replaced[old], j.removed = with, append(j.removed, old) }
	idIn := func(index int32) part21.ID { return shift(guest.graph.At(index).ID) }
	own, theirs := part.definitions[0], root.definitions[0]
	replace(idIn(root.product), j.graph.At(part.product).ID)
	replace(idIn(guest.follow(theirs, "formation")), j.graph.At(j.follow(own, "formation")).ID)
	replace(idIn(theirs), j.graph.At(own).ID)
	shapes := guest.representations(theirs)
	if len(shapes) == 0 {
		return
	}
	for _, shape := range j.users(own, "product_definition_shape") {
		replace(j.graph.At(shape).ID, idIn(guest.users(theirs, "product_definition_shape")[0]))
		for _, link := range j.users(shape, "property_definition_representation") {
			j.removed = append(j.removed, j.graph.At(link).ID)
		}
	}
	main := guest.graph.At(shapes[0]).MapRefs(shift)
	main.ID = shift(main.ID)
	items := guest.value(shapes[0], "items").MapRefs(shift).Slice()
	for _, standIn := range j.standIns(part) {
		replace(j.graph.At(standIn).ID, main.ID)
		from, _ := j.Units(standIn)
		to, _ := guest.Units(shapes[0])
		for _, item := range j.members(standIn, "items") {
			if j.is(item, "placement") {
				items = append(items, j.ref(item))
				j.rescale(item, from/to)
			}
		}
	}
	j.put = append(j.put, j.with(main, "items", part21.List(items...)))
}

// standIns returns the representations that stand for a part's shape in the assembly's own file.
func (j *joiner) standIns(part *Part) []int32 {
	found := j.representations(part.definitions[0])
	for _, o := range part.Parents {
		if child := j.ownership().placed[o.place].Child; child >= 0 && !slices.Contains(found, child) {
			found = append(found, child)
		}
	}
	return found
}

// rescale moves an axis into a context with another unit of length.
func (j *joiner) rescale(axis int32, scale float64) {
	coordinates := j.value(j.follow(axis, "location"), "coordinates").Slice()
	if scale == 1 || len(coordinates) == 0 {
		return
	}
	point := j.added.Add("cartesian_point", part21.String(""), part21.ListOf(coordinates, func(v part21.Value) part21.Value {
		x, _ := v.Float()
		return part21.Real(x * scale)
	}))
	j.put = append(j.put, j.with(j.graph.At(axis), "location", point))
}

// adopt makes the guest's root a child of the part, at the part's origin.
func (j *joiner) adopt(part *Part, guest *Structure, root *Part, shift func(part21.ID) part21.ID) {
	b, blank, own := &j.added, part21.String(""), part.definitions[0]
	theirs := func(index int32) part21.Value { return guest.ref(index).MapRefs(shift) }
	usage := b.Add("next_assembly_usage_occurrence", part21.String(root.Label()), part21.String(root.Name), blank,
		j.ref(own), theirs(root.definitions[0]), part21.Value{})
	outer, inner := j.standIns(part), guest.representations(root.definitions[0])
	if len(outer) == 0 || len(inner) == 0 {
		return
	}
	origin := func(in part21.Instance) part21.Value {
		zero := part21.Real(0)
		axis := b.Add("axis2_placement_3d", blank, b.Add("cartesian_point", blank, part21.List(zero, zero, zero)), part21.Value{}, part21.Value{})
		for _, put := range slices.Backward(j.put) {
			if put.ID == in.ID {
				in = put
				break
			}
		}
		if field := j.schema.Layout(in.Type()).Field("items"); field != nil {
			j.put = append(j.put, j.with(in, "items", part21.List(append(field.Value(in).Slice(), axis)...)))
		}
		return axis
	}
	innerShape := guest.graph.At(inner[0])
	innerShape.ID = shift(innerShape.ID)
	transformation := b.Add("item_defined_transformation", blank, blank, origin(innerShape), origin(j.graph.At(outer[0])))
	relation := b.AddComplex(
		part21.NewRecord("representation_relationship", blank, blank, theirs(inner[0]), j.ref(outer[0])),
		part21.NewRecord("representation_relationship_with_transformation", transformation),
		part21.NewRecord("shape_representation_relationship"))
	b.Add("context_dependent_shape_representation", relation, b.Add("product_definition_shape", blank, blank, usage))
}
