// Package rpc carries sealed requests between the members of a mesh, at the pace of the slower link. It knows nothing
// of what they mean.
//
// Two protocols share the broker. In protocol 1, each request is signed, and sealed to the receiver's lasting key. It
// opens every conversation, with a request for an access token that also offers a short-lived key. A node that knows
// only protocol 1 answers with a token, and the files named legacy_*.go go on from there. Any other answers with a
// short-lived key of its own. The two keys make a session, in which all else travels as the frames of protocol 2. Only
// the receiver can make either answer, so nobody in between can choose the protocol.
//
// A body that is too long for one small message is a transfer, which moves in pieces. Each piece is a round trip of its
// own, and a pacer sets how many bytes are in flight. No message is ever sent again on a timer: a probe asks first.
package rpc
