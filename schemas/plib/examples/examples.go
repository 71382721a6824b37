// Package examples holds the example catalogues.
package examples

import "embed"

// Files are the catalogues and their tables.
//
//go:embed *.yaml *.csv
var Files embed.FS
