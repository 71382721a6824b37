package models

import (
	"cmp"
	"context"
	"io/fs"
	"path"
	"sync"

	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/parts"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/node/internal/outline"
	"github.com/stepmesh/stepmesh/schemas/extref"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// CommitAuthored commits a model that was made from a file that a user wrote.
func (svc *Service) CommitAuthored(ctx context.Context, call *op.Call, request api.Authored, build Builder) (api.Committed, error) {
	model, err := svc.OwnModel(cmp.Or(request.Model, api.ModelNameOfFile(request.File)))
	if err != nil {
		return api.Committed{}, err
	}
	return svc.Commit(ctx, call, Change{Model: model, Branch: request.Branch, Message: request.Message, Build: build})
}

// Import imports a STEP file as a new version.
func (svc *Service) Import(ctx context.Context, call *op.Call, request api.ImportRequest) (api.ImportResult, error) {
	model, err := svc.OwnModel(cmp.Or(request.Model, api.ModelNameOfFile(request.File)))
	if err != nil {
		return api.ImportResult{}, err
	}
	if err := svc.reserveForRevision(ctx, model); err != nil {
		return api.ImportResult{}, err
	}
	var preparing rescue.Group
	defer preparing.Wait()
	preparing.Go(func() {
		if parent, err := svc.OwnSnapshot(ctx, api.Ref{Model: model, Selector: request.Branch}.String()); err == nil {
			parts.FindOwners(parent.Graph())
		}
	})
	file, err := ReadStep(ctx, call, request.StepFile)
	if err != nil {
		return api.ImportResult{}, err
	}
	if err := svc.heal(ctx, call, model, request.Branch, file); err != nil {
		return api.ImportResult{}, err
	}
	committed, err := svc.Commit(ctx, call, Change{
		Model: model, Branch: request.Branch, Message: request.Message,
		Build: Matched(file.Graph), Originals: file.Originals, fromFile: true,
		inspect: func(v *NewVersion) error {
			noteOtherDesign(call, v, request)
			return nil
		},
	})
	return api.ImportResult{Committed: committed, FileWarnings: file.FileWarnings}, err
}

// noteOtherDesign warns of a file that shares no part with its model. If only its name put it there, as with a second
// Assembly1.stp, it is marked so that no partner gets it.
func noteOtherDesign(call *op.Call, v *NewVersion, request api.ImportRequest) {
	if v.parent != nil && v.parent.Graph().Len() == 0 && v.parent.Version.Products > 0 {
		v.IsOtherDesign = request.Model == "" // no version is sound, so nothing shows that it is the same design
		return
	}
	if v.parent == nil || len(product.Of(v.parent.Graph()).Parts) == 0 || outline.ShareAPart(v.parent.Graph(), v.Graph()) {
		return
	}
	v.IsOtherDesign = request.Model == ""
	call.Warnf("%s shares no part with %s@%d. If it is another design, run 'stepmesh remove %[2]s@%[4]d', and import it with --as NAME",
		path.Base(request.File), v.Name, v.parent.Version.Number, v.Version.Number)
}

// StepContent is a file that has been read, and not yet stored.
type StepContent struct {
	api.FileWarnings
	Graph     *graph.Graph
	Originals []pendingOriginal
}

// ReadStep reads a STEP file of a call, and the files that it refers to.
func ReadStep(ctx context.Context, call *op.Call, file api.StepFile) (StepContent, error) {
	recorder := &recordingFS{ctx: ctx, call: call, content: map[string]*store.PendingStream{}}
	model, err := extref.Read(memory.Files(ctx, recorder), file.File, extref.Options{Encoding: file.Encoding, Strict: file.Strict})
	if err != nil {
		return StepContent{}, err
	}
	read := StepContent{Graph: model.Graph}
	read.Warnings, read.OmittedWarnings = append([]part21.Warning{}, model.Warnings...), model.OmittedWarnings
	for _, name := range model.Files {
		read.Originals = append(read.Originals, pendingOriginal{name: name, content: recorder.content[name]})
	}
	return read, nil
}

// recordingFS keeps the bytes that are read from a call's files, and reports progress.
type recordingFS struct {
	ctx  context.Context
	call *op.Call

	mu          sync.Mutex
	content     map[string]*store.PendingStream
	done, total int64
}

func (r *recordingFS) Open(name string) (fs.File, error) {
	file, err := r.call.Files.Open(name)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil || info.IsDir() {
		return file, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.content[name] = new(store.PendingStream)
	r.total += info.Size()
	return &recordingFile{file, r, r.content[name]}, nil
}

type recordingFile struct {
	fs.File
	fsys    *recordingFS
	content *store.PendingStream
}

func (f *recordingFile) Read(buffer []byte) (int, error) {
	if err := f.fsys.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := f.File.Read(buffer)
	_, _ = f.content.Write(buffer[:n]) // it never fails
	f.fsys.mu.Lock()
	defer f.fsys.mu.Unlock()
	f.fsys.done += int64(n)
	f.fsys.call.Progress(api.Notice{Task: "reading", Done: f.fsys.done, Total: f.fsys.total})
	return n, err
}
