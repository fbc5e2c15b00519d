package main

import "math/bits"

// scramble is the finalizer of SplitMix64: a bijection after which neighbouring numbers look unrelated.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// shuffled returns element i of a random permutation of [0, count), without holding the permutation. A Feistel
// network permutes the next power of four, and is applied again until it lands in range.
func shuffled(i, count int, key uint64) int {
	const rounds = 4
	halfBits := (bits.Len(uint(count)) + 1) / 2
	mask := uint64(1)<<halfBits - 1
	for x := uint64(i); ; {
		left, right := x>>halfBits, x&mask
		for round := range uint64(rounds) {
			left, right = right, left^scramble(key+round<<32+right)&mask
		}
		if x = left<<halfBits | right; x < uint64(count) {
			return int(x)
		}
	}
}
