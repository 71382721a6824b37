package view

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// Rules say what of a model a partner sees. The zero Rules show all of it.
type Rules struct {
	Level          product.Level `json:"level,omitempty" enum:"structure,shape,full"`
	Parts          []string      `json:"part,omitempty" doc:"only these parts and what is below them"`
	HideParts      []string      `json:"hide_part,omitempty" doc:"no trace of these parts"`
	BlackBoxes     []string      `json:"black_box,omitempty" doc:"only the numbers, names and places of these parts"`
	HideTypes      []string      `json:"hide_type,omitempty"`
	HideAttributes []string      `json:"hide_attribute,omitempty" doc:"each as TYPE.ATTRIBUTE"`
	HideWhere      []string      `json:"hide_where,omitempty" doc:"each as TYPE: EXPRESSION"`
	HideProperties []string      `json:"hide_property,omitempty" doc:"properties by name, such as price or mass"`
	Hide           []part21.ID   `json:"hide,omitempty"`
}

// Partial reports whether the rules can leave anything out.
func (r Rules) Partial() bool { return len(r.Flags()) > 0 }

// Flags returns the rules as the flags of the grant command.
func (r Rules) Flags() (flags []string) {
	if r.Level != "" && r.Level != product.LevelFull {
		flags = append(flags, "--level "+string(r.Level))
	}
	for _, rule := range r.all() {
		flags = append(flags, rule.String())
	}
	return flags
}

// The flags, which also name the kinds of rule.
const (
	onlyPart      = "part"
	hidePart      = "hide-part"
	blackBox      = "black-box"
	hideType      = "hide-type"
	hideAttribute = "hide-attribute"
	hideWhere     = "hide-where"
	hideProperty  = "hide-property"
	hideID        = "hide"
)

type rule struct{ kind, text string }

func (r rule) String() string {
	if strings.ContainsAny(r.text, " '\"*<>()#") {
		return "--" + r.kind + " " + strconv.Quote(r.text)
	}
	return "--" + r.kind + " " + r.text
}

func (r rule) namesPart() bool { return r.kind == onlyPart || r.kind == hidePart || r.kind == blackBox }

func (r Rules) all() (all []rule) {
	add := func(kind string, texts ...string) {
		for _, text := range texts {
			all = append(all, rule{kind, text})
		}
	}
	add(onlyPart, r.Parts...)
	add(hidePart, r.HideParts...)
	add(blackBox, r.BlackBoxes...)
	add(hideType, r.HideTypes...)
	add(hideAttribute, r.HideAttributes...)
	add(hideWhere, r.HideWhere...)
	add(hideProperty, r.HideProperties...)
	for _, id := range r.Hide {
		add(hideID, strconv.FormatUint(uint64(id), 10))
	}
	return all
}

const filterSteps = 2_000_000_000

// match returns the indexes of the instances that a rule names, and whether it names anything, now or later.
func (s Source) match(ctx context.Context, r rule) (indexes []int32, meaningful bool, err error) {
	switch r.kind {
	case hideType:
		indexes = s.ofType(r.text)
		return indexes, len(indexes) > 0 || s.Schema != nil && s.Schema.Entity(strings.TrimSpace(r.text)) != nil, nil
	case hideAttribute:
		entity, attribute, _ := strings.Cut(r.text, ".")
		indexes = slices.DeleteFunc(slices.Clone(s.ofType(entity)), func(index int32) bool { return s.field(index, entity, attribute) == nil })
		known := s.Schema != nil && s.Schema.Entity(entity) != nil && s.Schema.Entity(entity).Attribute(attribute) != nil
		return indexes, len(indexes) > 0 || known && s.Schema.Entity(entity).Attribute(attribute).Kind == express.Explicit, nil
	case hideWhere:
		indexes, err = s.where(ctx, r.text)
	case hideProperty:
		indexes = s.Property(r.text)
	case hideID:
		id, _ := strconv.ParseUint(r.text, 10, 64)
		if index, ok := s.Graph.Index(part21.ID(id)); ok {
			indexes = []int32{index}
		}
	default:
		for _, part := range product.Of(s.Graph).Find(r.text) {
			index, _ := s.Graph.Index(part.ID)
			indexes = append(indexes, index)
		}
	}
	return indexes, len(indexes) > 0, err
}

func (s Source) ofType(entity string) []int32 {
	return s.Graph.OfType(express.TypeTest(s.Schema, strings.TrimSpace(entity)))
}

// field returns where an instance holds an attribute, which is named, or counted from 1.
func (s Source) field(index int32, entity, attribute string) *express.Field {
	in := s.Graph.At(index)
	if position, err := strconv.Atoi(attribute); err == nil {
		record := max(0, slices.Index(part21.TypeNames(in.Type()), strings.ToUpper(entity)))
		if position < 1 || position > in.Params(record).Len() {
			return nil
		}
		return &express.Field{Record: record, Position: position - 1, Optional: true}
	} else if s.Schema == nil {
		return nil
	}
	layout := s.Schema.Layout(in.Type())
	if field := layout.Field(entity + "." + attribute); field != nil {
		return field
	}
	return layout.Field(attribute)
}

func (s Source) where(ctx context.Context, text string) (indexes []int32, err error) {
	entity, condition, ok := strings.Cut(text, ":")
	if !ok {
		return nil, fault.Usage.Errorf("write it as 'TYPE: EXPRESSION'")
	}
	filter, err := express.ParseFilter(s.Schema, strings.TrimSpace(entity), condition)
	if err != nil {
		return nil, err
	}
	ev := express.NewEvaluator(ctx, s.Schema, s.Graph, filterSteps)
	for _, index := range s.ofType(entity) {
		if result, err := ev.Test(filter, index); err != nil {
			return nil, err
		} else if result == express.True {
			indexes = append(indexes, index)
		}
	}
	return indexes, nil
}
