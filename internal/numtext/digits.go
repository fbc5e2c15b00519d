package numtext

import (
	"encoding/binary"
	"math/bits"
	"strconv"
)

// Digits are handled eight at a time, as the bytes of one word (Lemire 2021, "Number parsing at a gigabyte per
// second", section 4).
const eachByte = 0x0101010101010101

// nonDigits has a bit set in the first byte of word that is not a digit, and none before it.
func nonDigits(word uint64) uint64 {
	return ((word + 0x46*eachByte) | (word - '0'*eachByte)) & (0x80 * eachByte)
}

// CountDigits returns how many decimal digits text begins with.
func CountDigits(text []byte) (count int) {
	for ; len(text)-count >= 8; count += 8 {
		if others := nonDigits(binary.LittleEndian.Uint64(text[count:])); others != 0 {
			return count + bits.TrailingZeros64(others)/8
		}
	}
	for count < len(text) && text[count]-'0' <= 9 {
		count++
	}
	return count
}

// accumulate appends the digits with which text begins to value, which wraps around if they are too many.
func accumulate(value uint64, text []byte) (_ uint64, count int) {
	for ; len(text)-count >= 8; count += 8 {
		word := binary.LittleEndian.Uint64(text[count:])
		if nonDigits(word) != 0 {
			break
		}
		word -= '0' * eachByte
		word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
		word = (word*100 + word>>16) & 0x0000ffff0000ffff
		value = value*1e8 + (word*10000+word>>32)&0xffffffff
	}
	for ; count < len(text) && text[count]-'0' <= 9; count++ {
		value = value*10 + uint64(text[count]-'0')
	}
	return value, count
}

// ParseDigits reads text that is all digits, if it fits.
func ParseDigits(text []byte) (value uint64, ok bool) {
	if len(text) > maxDigits {
		value, err := strconv.ParseUint(string(text), 10, 64)
		return value, err == nil
	}
	value, count := accumulate(0, text)
	return value, count == len(text) && count > 0
}
