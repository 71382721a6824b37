// Package node is one company's stepmesh node: its operations, and a client for them.
//
// A [Client] reaches the node in a directory. When [Serve] or another command holds the directory, the client calls
// that process on a private socket; otherwise it opens the directory itself. Each operation is a typed value:
//
//	client := node.NewClient(dir)
//	defer client.Close()
//	page, err := node.Query.Call(ctx, client, node.QueryRequest{Target: node.Target{Ref: "acme/axle"}, Type: "product"})
//
// Errors match [ErrNotFound], [ErrUnreachable] and their kin with errors.Is.
//
// This package only names the operations and wires the node together. The work is done in its internal packages, which
// docs/architecture.md describes.
package node
