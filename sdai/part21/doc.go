// Package part21 reads and writes STEP files: ISO 10303-21, editions 1 to 3. It needs no schema.
//
// [Read] returns a whole file, checked and sorted; a [Reader] yields one instance at a time in bounded memory.
// [Write] writes one. An [Instance] and its [Value] parameters are immutable, comparable with ==, and stay in a compact
// encoding until they are read.
//
// What is illegal but has one sensible reading is read that way, with a [Warning]. What could be read only by guessing
// or by dropping data is an [Error].
package part21
