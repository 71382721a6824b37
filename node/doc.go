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
// # Inside the package
//
// An operation is declared once, in the file that implements it. The declaration is all that the doors need:
//
//   - define declares an operation for the node's own users. It is served in-process, on the socket and over HTTP.
//   - definePeer declares one that partners ask for over the mesh. It reads only through its asker.
//   - defineReading declares a function of one snapshot, and defineHistoryReading one of a history. Either runs on the
//     node's own model, on what a partner would get of it, at the owner of a partner's model, or on a pulled copy.
//   - defineSurvey declares a question that this node and all its partners answer at once.
//
// A history is the versions of one model as one asker may know them, and a snapshot is one of those, loaded.
// Every version of an own model is made by call.commit. Features join that, and other common work, in the order that
// newWiring lists.
package node
