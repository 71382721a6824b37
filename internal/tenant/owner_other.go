//go:build !unix

package tenant

// RequireOwner refuses nobody: on Windows a new file inherits the rights of its folder.
func RequireOwner(_, _ string) error { return nil }
