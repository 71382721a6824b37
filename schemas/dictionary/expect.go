package dictionary

import (
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Expect tells the Part 21 reader what the dictionary says about the types of a file. It suits ReadOptions.Expect.
func Expect(header part21.Header) part21.Expectations {
	schema := For(header.Schemas()...)
	if schema == nil {
		return nil
	}
	return func(typeName string) (records [][]part21.Attribute) {
		layout := schema.Layout(typeName)
		if !layout.Known() {
			return nil
		}
		for _, record := range layout.Records {
			attributes := make([]part21.Attribute, len(record.Fields))
			for i, field := range record.Fields {
				if t := field.Type.Base(); t.Kind == express.TypeReal {
					attributes[i].MaxReals = 1
				} else if t.Element != nil && t.Element.Base().Kind == express.TypeReal && t.Upper.Known {
					attributes[i].MaxReals = int(t.Upper.Value)
				}
			}
			records = append(records, attributes)
		}
		return records
	}
}
