package main

import (
	"io"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/node"
)

// progressBar draws the task under way on a terminal, and leaves nothing behind.
type progressBar struct {
	task     string
	progress *mpb.Progress
	bar      *mpb.Bar
}

func (p *progressBar) show(w io.Writer, report node.Notice) {
	if report.Task != p.task {
		p.finish()
	}
	if p.bar == nil {
		if report.Done == report.Total || !terminal.Is(w) {
			return
		}
		counter := decor.CountersKiloByte("% .1f / % .1f")
		if report.Steps {
			counter = decor.CountersNoUnit("%d / %d")
		}
		p.task, p.progress = report.Task, mpb.New(mpb.WithOutput(w), mpb.WithWidth(40))
		p.bar = p.progress.AddBar(0, mpb.PrependDecorators(decor.Name(terminal.Printable(report.Task)+" ")),
			mpb.AppendDecorators(counter))
	}
	p.bar.SetTotal(max(report.Total, report.Done), false)
	p.bar.SetCurrent(report.Done)
}

func (p *progressBar) finish() {
	if p.bar != nil {
		p.bar.Abort(true)
		p.progress.Wait()
		*p = progressBar{}
	}
}
