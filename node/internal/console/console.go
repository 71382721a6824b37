// Package console is the web console: static files that call the HTTP API, and hold no data of their own.
package console

import (
	"embed"
	"net/http"
)

//go:embed assets
var files embed.FS

// Handler serves the page at / and its files under /assets.
func Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /assets/", http.FileServerFS(files))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, "assets/index.html") })
	return mux
}
