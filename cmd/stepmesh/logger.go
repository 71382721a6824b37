package main

import "log/slog"

// logger returns the log of a node that serves.
func (a *app) logger() *slog.Logger { return slog.New(slog.NewTextHandler(a.stderr, nil)) }
