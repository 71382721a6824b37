// Package proposal turns what a partner sends back into a version of the owner's model, in two steps.
//
// The first knows only the partner's view. [RefuseFaults], [Read] and [Terms.Refuse] decide whether the proposal stands
// and what the view becomes. All of the partner's answer comes from them.
//
// The second, [Apply], knows the whole version, and so never fails: what would reach hidden data is withheld, and only
// the owner is told.
package proposal
