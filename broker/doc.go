// Package broker carries opaque messages between the members of a mesh, over NATS or NATS over WebSocket.
//
// A request travels on <mesh>.<to>.<from>.<operation>, its answer on <mesh>.<to>.<from>.reply.<id>, and a hint that
// there is news on <mesh>.<to>.<from>.wake.<topic>. So permissions on subjects can state who speaks for whom. Any
// message may be lost, repeated or read by the broker: callers seal, retry and verify.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains no more.
package broker
