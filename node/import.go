package node

import (
	"cmp"
	"context"
	"io/fs"
	"sync"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/schemas/extref"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/part21"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Import stores a STEP file, and the files that it refers to, as the next version of a model. Supply them by WithFiles.
var Import = define(spec{
	name: "import", route: "POST /models", summary: "Import a STEP file as a new version", role: editor, upload: true,
}, (*call).importFile)

// StepFile names a STEP file among those that a call supplies, and says how to read it.
type StepFile struct {
	File     string `json:"file"`
	Encoding string `json:"encoding,omitempty" doc:"the encoding of raw bytes in strings, such as shift_jis"`
	Strict   bool   `json:"strict,omitempty" doc:"refuse a file that would give a warning"`
}

// ImportRequest is the request of Import.
type ImportRequest struct {
	StepFile
	Model   string `json:"model,omitempty" doc:"the file's name without its extension by default"`
	Branch  string `json:"branch,omitempty"`
	Message string `json:"message,omitempty"`
}

// FileWarnings are the things in a file that are illegal but have one sensible reading.
type FileWarnings struct {
	Warnings        []part21.Warning `json:"warnings"`
	OmittedWarnings int              `json:"omitted_warnings,omitempty" doc:"how many more there were"`
}

// ImportResult is the result of Import.
type ImportResult struct {
	Committed
	FileWarnings
}

func (c *call) importFile(ctx context.Context, request ImportRequest) (ImportResult, error) {
	model, err := c.ownModel(cmp.Or(request.Model, modelNameOfFile(request.File)))
	if err != nil {
		return ImportResult{}, err
	}
	var preparing rescue.Group
	defer preparing.Wait()
	preparing.Go(func() {
		if parent, err := c.ownSnapshot(ctx, ref{"", model, request.Branch}.String()); err == nil {
			findOwners(parent.graph)
		}
	})
	file, err := c.readStep(ctx, request.StepFile)
	if err != nil {
		return ImportResult{}, err
	}
	committed, err := c.commit(ctx, change{
		model: model, branch: request.Branch, message: request.Message,
		build: matched(file.graph), originals: file.originals,
	})
	return ImportResult{committed, file.FileWarnings}, err
}

// stepContent is a file that has been read, and not yet stored.
type stepContent struct {
	FileWarnings
	graph     *graph.Graph
	originals []pendingOriginal
}

func (c *call) readStep(ctx context.Context, file StepFile) (stepContent, error) {
	recorder := &recordingFS{ctx: ctx, call: c, content: map[string]*store.PendingStream{}}
	model, err := extref.Read(recorder, file.File, extref.Options{Encoding: file.Encoding, Strict: file.Strict})
	if err != nil {
		return stepContent{}, err
	}
	read := stepContent{graph: model.Graph}
	read.Warnings, read.OmittedWarnings = append([]part21.Warning{}, model.Warnings...), model.OmittedWarnings
	for _, name := range model.Files {
		read.originals = append(read.originals, pendingOriginal{name: name, content: recorder.content[name]})
	}
	return read, nil
}

// recordingFS keeps the bytes that are read from a call's files, and reports progress.
type recordingFS struct {
	ctx  context.Context
	call *call

	mu          sync.Mutex
	content     map[string]*store.PendingStream
	done, total int64
}

func (r *recordingFS) Open(name string) (fs.File, error) {
	file, err := r.call.files.Open(name)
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
	f.fsys.call.progress(Notice{Task: "reading", Done: f.fsys.done, Total: f.fsys.total})
	return n, err
}
