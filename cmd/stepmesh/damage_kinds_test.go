package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
)

// damageTarget is the files of one kind in one directory.
type damageTarget struct {
	state string
	sound directory
	names []string
}

// targetsIn finds the kinds of file by their names, so that a new kind is damaged too.
func targetsIn(directories map[string]directory) (targets []damageTarget) {
	digits := regexp.MustCompile(`\d+`)
	for _, state := range slices.Sorted(maps.Keys(directories)) {
		sound, byKind := directories[state], map[string][]string{}
		for _, name := range slices.Sorted(maps.Keys(sound)) {
			kind := digits.ReplaceAllString(name, "")
			if len(sound[name].data) == 0 {
				kind = "without data"
			}
			byKind[kind] = append(byKind[kind], name)
		}
		for _, kind := range slices.Sorted(maps.Keys(byKind)) {
			targets = append(targets, damageTarget{state, sound, byKind[kind]})
		}
	}
	return targets
}

// pick favours the larger files, since each command leaves an all but empty log.
func (target damageTarget) pick(random *rand.Rand) string {
	var lots []string
	for _, name := range target.names {
		lots = append(lots, slices.Repeat([]string{name}, 1+len(target.sound[name].data)/1000)...)
	}
	return lots[random.IntN(len(lots))]
}

// damage returns the directory with one of the files damaged, and says how.
func (target damageTarget) damage(random *rand.Rand) (damaged directory, how string) {
	name := target.pick(random)
	file := target.sound[name]
	file.data = slices.Clone(file.data)
	if len(file.data) == 0 {
		file.data = []byte{0}
	}
	at := random.IntN(len(file.data))
	if random.IntN(4) == 0 { // the last commits, and a table's index, are at the end
		at = len(file.data) - 1 - random.IntN(min(len(file.data), 512))
	}
	damaged = maps.Clone(target.sound)
	switch random.IntN(7) {
	case 0:
		delete(damaged, name)
		return damaged, fmt.Sprintf("%s: %s is missing", target.state, name)
	case 1:
		how = "cut off"
		file.data, file.size = file.data[:at], min(file.size, int64(at))
	case 2:
		how = "zeroed to its end"
		clear(file.data[at:])
	case 3:
		const block = 512
		how = "zeroed for a block"
		at -= at % block
		clear(file.data[at:min(at+block, len(file.data))])
	default:
		how = "flipped in a bit"
		file.data[at] ^= 1 << random.IntN(8)
	}
	damaged[name] = file
	return damaged, fmt.Sprintf("%s: %s is %s at byte %d of %d", target.state, name, how, at, len(target.sound[name].data))
}
