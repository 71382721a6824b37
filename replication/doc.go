// Package replication compares, combines and ships the versions of a model.
//
// [Match] gives a fresh CAD export the IDs of its parent version. Everything else leans on those stable IDs: [Compare]
// lists the instances that differ, and the other functions name the parts that changed, merge two lines of work, and
// encode one graph for a receiver that holds another.
//
// The package works on graphs in memory, and knows nothing of stores, partners or rights.
package replication
