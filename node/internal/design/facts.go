package design

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/models"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/design"
)

// facts reads what a design takes from other models, each under the reader's own grant.
type facts struct {
	svc       *Service
	call      *op.Call
	ctx       context.Context
	asPartner string
	objects   map[string]*design.Object // nil while one is being worked out
	versions  map[string]int            // of every model that was read
}

func (svc *Service) newFacts(ctx context.Context, call *op.Call, asPartner string) *facts {
	return &facts{svc, call, ctx, asPartner, map[string]*design.Object{}, map[string]int{}}
}

func (f *facts) note(source api.Source) {
	f.versions[api.Ref{Owner: source.Owner, Model: source.Model}.String()] = source.Version
}

func (f *facts) objectOf(s *models.Snapshot) (*design.Object, error) {
	d, err := design.Of(s.Graph())
	if err != nil {
		return nil, err
	}
	if !s.Version.Partial && !s.IsCopy() {
		d.ForOwner()
	}
	return d.InstantiateContext(f.ctx, f.readerFor(s))
}

func (f *facts) object(target api.Target) (*design.Object, api.Source, error) {
	s, source, err := f.svc.federation.Fetch(f.ctx, f.call, target)
	if err != nil {
		return nil, source, err
	}
	f.note(source)
	object, err := f.objectOf(s)
	return object, source, err
}

func (f *facts) readUnlocked(of design.Outside, since time.Time, name string) design.Fact {
	target, err := f.svc.federation.TargetOf(api.LinkTarget{Ref: of.Ref}, f.asPartner)
	if err == nil && of.Assembly {
		return f.total(propertyRequest{Target: target, Name: name, Part: of.Part, Since: since})
	}
	object, known := f.objects[of.Ref]
	if !known && err == nil {
		f.objects[of.Ref] = nil
		object, _, err = f.object(target)
		f.objects[of.Ref] = object
	}
	if object == nil {
		cause := cmp.Or(err, fault.Invalid.Errorf("it cannot be had, or reuses itself"))
		return design.Fact{Notes: []string{fmt.Sprintf("%s: %v", of.Ref, cause)}}
	}
	return object.Fact(name)
}
