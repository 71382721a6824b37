// Package hashmix combines hashes. They are fast and well spread, and no defence against someone who seeks a collision.
package hashmix

// Mix returns the hash of one hash after another.
func Mix(a, b uint64) uint64 {
	h := (a<<23 | a>>41) + b*0x9e3779b97f4a7c15 + 1
	h = (h ^ h>>32) * 0xd6e8feb86659fd93
	return h ^ h>>29
}
