// Package security says who a node is and protects what it sends. It knows nothing of the network.
//
// A node's [Keys] grow from one secret [Seed]. Its [KeyChain] lists every set of keys that it has had, each signed by
// the one before, and a [Member]'s id is a hash of the first. So an id outlives names and keys, and nobody, the founder
// included, can put other keys behind it. The founder signs the [Roster] of members and hands out an [Invite] to each.
//
// A [Sealer] and an [Opener] give each exchange between two nodes an [ExchangeKey] that only they know, a
// [ReplayGuard] tells a retry from a replay, and a [Token] admits one holder to one owner's node for a short time.
//
// Package view decides what a partner may see, and package audit records what it saw.
//
// The package is plumbing of package node, which is the one for programs. Its names stay, and it gains no more.
package security
