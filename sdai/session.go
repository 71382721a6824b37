// Package sdai is the Standard Data Access Interface (ISO 10303-22): the way for a program to read and change STEP
// data of any schema.
//
// A [Session] opens each [Model] from a [Repository], such as a node. Work on them happens in a transaction, whose
// commit makes a version, or for a partner's model a proposal. An [Instance] gives its attributes by name, and
// `stepmesh schema gen go` writes typed Go over that.
//
// A session and all that comes from it are for one goroutine at a time.
package sdai

import (
	"context"
	"errors"
	"fmt"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/express"
	"github.com/stepmesh/stepmesh/sdai/graph"
)

// Repository holds models.
type Repository interface {
	// Models returns the names that Read accepts.
	Models(context.Context) ([]string, error)
	Read(ctx context.Context, name string) (Version, error)
	Schema(ctx context.Context, name string) (*express.Schema, error)
	// Write stores a change to base, whose Number is 0 for a new model. It keeps the order of the new ids.
	Write(ctx context.Context, name string, base Version, edited *graph.Graph, message string) (Version, error)
}

// Version is one state of a model.
type Version struct {
	Number   int
	Branch   string
	Graph    *graph.Graph
	Schema   *express.Schema
	ReadOnly bool
}

// Access is what a transaction may do.
type Access int

// The kinds of access.
const (
	ReadOnly Access = iota + 1
	ReadWrite
)

// Session is a set of open models, and at most one transaction on them. Reading needs none.
type Session struct {
	ctx    context.Context
	models []*Model
	access Access
	closed bool
}

// OpenSession starts a session. The context bounds all that it does.
func OpenSession(ctx context.Context) *Session { return &Session{ctx: ctx} }

// Close ends the session, and drops what has not been committed.
func (s *Session) Close() { s.closed = true }

// Begin starts a transaction.
func (s *Session) Begin(access Access) error {
	if s.closed {
		return ErrSessionNotOpen
	} else if s.access != 0 {
		return ErrTransactionExists
	}
	s.access = access
	return nil
}

func (s *Session) requireTransaction() error {
	if s.closed {
		return ErrSessionNotOpen
	} else if s.access == 0 {
		return ErrNoTransaction
	}
	return nil
}

// Commit ends the transaction, and makes a version of each model that changed. Each model is committed whole or not at
// all. If one is refused, the transaction stays open with the changes that are left.
func (s *Session) Commit(message string) error {
	if err := s.requireTransaction(); err != nil {
		return err
	}
	for _, m := range s.models {
		if err := m.commit(message); err != nil {
			return translate(err)
		}
	}
	s.access = 0
	return nil
}

// Abort ends the transaction, and undoes its changes.
func (s *Session) Abort() error {
	if err := s.requireTransaction(); err != nil {
		return err
	}
	for _, m := range s.models {
		m.reset(m.base)
	}
	s.access = 0
	return nil
}

// Update runs change in a transaction, and commits if it succeeds. Otherwise nothing changes.
func (s *Session) Update(message string, change func() error) (err error) {
	if err := s.Begin(ReadWrite); err != nil {
		return err
	}
	defer func() { _ = s.Abort() }() // after a commit there is nothing to abort
	if err := change(); err != nil {
		return err
	}
	return s.Commit(message)
}

// translate adds the standard's code to an error of a repository.
func translate(err error) error {
	code := map[fault.Kind]*Error{
		fault.NotFound: ErrModelNotFound, fault.Unreachable: ErrRepositoryNotAvail, fault.Denied: ErrModelReadOnly,
		fault.Conflict: ErrTransactionNotAvail, fault.Invalid: ErrValueNotValid,
	}[fault.KindOf(err)]
	if code == nil {
		return err
	}
	return fmt.Errorf("%w: %w", code, err)
}

// Open opens a model. In a node, the name is a reference such as "acme/axle@3".
func (s *Session) Open(r Repository, name string) (*Model, error) {
	if s.closed {
		return nil, ErrSessionNotOpen
	}
	version, err := r.Read(s.ctx, name)
	if err != nil {
		return nil, translate(err)
	} else if version.Schema == nil {
		return nil, ErrSchemaNotDefined.about("add the schema %v with 'stepmesh schema add'", version.Graph.Header().Schemas())
	}
	return s.track(r, name, version), nil
}

// Create makes an empty model on a schema, which its repository gets at the first commit.
func (s *Session) Create(r Repository, name, schemaName string) (*Model, error) {
	if _, err := r.Read(s.ctx, name); err == nil {
		return nil, ErrModelDuplicate.about("%s", name)
	} else if !errors.Is(err, fault.NotFound) {
		return nil, translate(err)
	}
	schema, err := r.Schema(s.ctx, schemaName)
	if err != nil {
		return nil, ErrSchemaNotDefined.about("%v", err)
	}
	return s.track(r, name, emptyVersion(schema)), nil
}

func (s *Session) track(r Repository, name string, version Version) *Model {
	m := newModel(s, name, version)
	m.repository, s.models = r, append(s.models, m)
	return m
}
