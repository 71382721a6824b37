// Package api holds the requests, results and references of a node's operations. It has value types only.
//
// Package node gives most of them public aliases, so their fields and methods are promised. What only the node itself
// needs of such a type is a function here, and not a method.
package api
