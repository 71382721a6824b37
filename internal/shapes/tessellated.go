package shapes

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// coordinateList reads a coordinates_list once, however many faces share it.
func (r *reader) coordinateList(v part21.Value) []vec {
	id, _ := v.Ref()
	points, known := r.lists[id]
	if !known {
		in, _ := r.follow(v)
		points = vectors(in.Param(2))
		r.lists[id] = points
	}
	return points
}

func vectors(list part21.Value) (all []vec) {
	for member := range list.Members() {
		p, ok := coordinates(member)
		if !ok {
			return nil
		}
		all = append(all, p)
	}
	return all
}

// indexes reads a list that counts from 1 to count as one that counts from 0.
func indexes(list part21.Value, count int) (all []int, ok bool) {
	for member := range list.Members() {
		n, _ := member.Int()
		if n < 1 || n > int64(count) {
			return nil, false
		}
		all = append(all, int(n-1))
	}
	return all, true
}

func pick(points []vec, list part21.Value) (picked []vec, ok bool) {
	chosen, ok := indexes(list, len(points))
	for _, i := range chosen {
		picked = append(picked, points[i])
	}
	return picked, ok
}

// triangulated reads a triangulated face or surface set, plain or complex.
func (r *reader) triangulated(name string, params []part21.Value) patch {
	own := 4
	if strings.HasSuffix(name, "FACE") {
		own++ // past geometric_link
	}
	params = append(params, make([]part21.Value, max(0, own+3-len(params)))...)
	points := r.coordinateList(params[1])
	if params[own].Len() > 0 {
		points, _ = pick(points, params[own])
	}
	triangles := cornersOf(params[own+1], len(points), false)
	if fans := cornersOf(params[own+2], len(points), true); triangles != nil && fans != nil {
		return compactPatch(points, vectors(params[3]), append(triangles, fans...))
	}
	return patch{}
}

// cornersOf turns strips or fans into triangles. A plain triangle is a strip of three. It returns nil for a bad index.
func cornersOf(lists part21.Value, count int, fans bool) []int {
	corners := []int{}
	for list := range lists.Members() {
		run, ok := indexes(list, count)
		if !ok {
			return nil
		}
		for i := 2; i < len(run); i++ {
			a, b, c := run[i-2], run[i-1], run[i]
			if fans {
				a = run[0]
			} else if i%2 == 1 {
				a, b = b, a
			}
			if a != b && b != c && c != a {
				corners = append(corners, a, b, c)
			}
		}
	}
	return corners
}

// compactPatch keeps only the points that the triangles use. There is one normal for each point, or one for all.
func compactPatch(points, normals []vec, triangles []int) patch {
	used := slices.Compact(slices.Sorted(slices.Values(triangles)))
	p := patch{triangles: triangles}
	for _, i := range used {
		p.points = append(p.points, points[i])
		if len(normals) == 1 || len(normals) == len(points) {
			p.normals = append(p.normals, normals[i%len(normals)].unit())
		}
	}
	for i, corner := range triangles {
		triangles[i], _ = slices.BinarySearch(used, corner)
	}
	return p
}

// lineStrips reads a tessellated edge or curve set.
func (r *reader) lineStrips(it item) (strips [][]vec) {
	lists := []part21.Value{it.params.At(3)}
	if it.name == "TESSELLATED_CURVE_SET" {
		lists = it.params.At(2).Slice()
	}
	for _, list := range lists {
		points, _ := pick(r.coordinateList(it.params.At(1)), list)
		strips = append(strips, points)
	}
	return strips
}
