package product

import (
	"slices"
	"strings"

	"github.com/stepmesh/stepmesh/sdai/part21"
)

// External is a part whose content is in another file.
type External struct {
	Part      *Part
	Documents []part21.ID // the instances that name the file; some systems write one for each occurrence
	Names     []string    // what the file may be called, the likeliest first
}

// Externals returns the parts that have no content of their own, and name a file that does.
func (s *Structure) Externals() (found []External) {
	type partInFile struct {
		part *Part
		file string
	}
	places := map[partInFile]int{}
	for _, document := range s.all("document_file") {
		var names []string
		for _, assignment := range s.users(document, "applied_external_identification_assignment") {
			name, folder := s.text(assignment, "assigned_id"), s.text(s.follow(assignment, "source"), "source_id")
			if folder != "" {
				names = append(names, strings.TrimRight(folder+"/"+name, "/"))
			}
			names = append(names, name)
		}
		names = slices.DeleteFunc(append(names, s.text(document, "id")), func(name string) bool { return strings.TrimSpace(name) == "" })
		for _, part := range s.documented(document) {
			if len(names) == 0 || !s.isEmpty(part) {
				continue
			}
			place, known := places[partInFile{part, names[0]}]
			if !known {
				place, places[partInFile{part, names[0]}] = len(found), len(found)
				found = append(found, External{Part: part, Names: names})
			}
			found[place].Documents = append(found[place].Documents, s.graph.At(document).ID)
		}
	}
	return found
}

func (s *Structure) documented(document int32) (parts []*Part) {
	for _, user := range s.graph.Users(document) {
		for _, subject := range append(s.members(user, "items"), user) {
			if part := s.byDefinition[subject]; part != nil {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

func (s *Structure) isEmpty(part *Part) bool {
	return len(part.Children) == 0 && !slices.ContainsFunc(s.Representations(part), func(representation int32) bool {
		return slices.ContainsFunc(s.members(representation, "items"), func(item int32) bool { return !s.is(item, "placement") })
	})
}
