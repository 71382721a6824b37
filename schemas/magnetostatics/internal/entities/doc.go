// Package entities is the schema of studies, as typed Go.
package entities
