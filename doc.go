// Package stepmesh is the root of a module that shares STEP product data between companies.
//
// The program is cmd/stepmesh. Package node has its operations and a Go client, and package sdai the standard way to
// work with STEP data.
package stepmesh
