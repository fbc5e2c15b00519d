package votable

import (
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	base64Alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	notBase64      = 1 << 31
)

// base64Bits holds, for each place in a group of four digits, the bits that a digit stands for there.
var base64Bits = func() (bits [4][256]uint32) {
	for place := range bits {
		for c := range bits[place] {
			bits[place][c] = notBase64
		}
		for value, c := range []byte(base64Alphabet) {
			bits[place][c] = uint32(value) << (18 - 6*place)
		}
	}
	return bits
}()

// base64Stream decodes the content of a STREAM element. Unlike encoding/base64, it allows any white space and
// XML's own syntax between the digits.
type base64Stream struct {
	in     *input
	group  uint32 // the bits of an incomplete group
	digits int    // in group
	ended  bool
}

// read appends more bytes to dst, if there are any. It stops before the end tag.
func (s *base64Stream) read(dst []byte) ([]byte, error) {
	in := s.in
	if len(in.window) < maxReferenceBytes {
		if err := in.grow(); err != nil && len(in.window) == 0 {
			return dst, err
		}
	}
	dst, used := s.decode(dst, in.window)
	if in.advance(used); used > 0 {
		return dst, nil
	}
	var content []byte
	switch in.window[0] {
	case '&':
		for len(in.window) < maxReferenceBytes && in.grow() == nil {
			continue
		}
		r, size, err := scanReference(in.window)
		if err != nil {
			return dst, err
		}
		content, used = []byte(string(r)), size
	case '<':
		t, err := in.peek()
		switch {
		case err != nil:
			return dst, err
		case t.closes("STREAM"):
			if s.ended = true; s.digits == 1 {
				return dst, errPartialRow
			}
			return s.flush(dst), nil
		case t.kind == cdataToken:
			content = t.body
		case t.kind != ignorable:
			return dst, fmt.Errorf("found %v where </STREAM> belongs", t)
		}
		used = t.size
	default:
		content = in.window[:1]
	}
	dst, valid := s.decode(dst, content)
	if valid < len(content) {
		return dst, fmt.Errorf("the stream is damaged: %s is not base64", quote(content[valid:valid+1]))
	}
	in.advance(used)
	return dst, nil
}

// decode appends what text encodes, up to the first byte that does not belong, and returns the bytes used.
func (s *base64Stream) decode(dst, text []byte) ([]byte, int) {
	for at := 0; ; at++ {
		if s.digits == 0 {
			var used int
			dst, used = decodeGroups(dst, text[at:])
			at += used
		}
		if at == len(text) {
			return dst, at
		}
		switch c := text[at]; {
		case isSpace(c):
		case base64Bits[0][c] != notBase64:
			s.group |= base64Bits[s.digits][c]
			if s.digits++; s.digits == 4 {
				dst = s.flush(dst)
			}
		case c == '=' && s.digits != 1:
			dst = s.flush(dst) // some writers pad each piece of a stream
		default:
			return dst, at
		}
	}
}

func (s *base64Stream) flush(dst []byte) []byte {
	decoded := [3]byte{byte(s.group >> 16), byte(s.group >> 8), byte(s.group)}
	dst = append(dst, decoded[:s.digits*6/8]...)
	s.group, s.digits = 0, 0
	return dst
}

// decodeGroups decodes eight digits at a time, and the line feeds between them, for as long as it can.
func decodeGroups(dst, text []byte) (_ []byte, used int) {
	dst = slices.Grow(dst, len(text)/4*3+8)
	room, rest := dst[len(dst):cap(dst)], text
	for len(rest) >= 8 && len(room) >= 8 {
		first := base64Bits[0][rest[0]] | base64Bits[1][rest[1]] | base64Bits[2][rest[2]] | base64Bits[3][rest[3]]
		second := base64Bits[0][rest[4]] | base64Bits[1][rest[5]] | base64Bits[2][rest[6]] | base64Bits[3][rest[7]]
		if (first|second)&notBase64 == 0 {
			binary.BigEndian.PutUint64(room, uint64(first)<<40|uint64(second)<<16)
			room, rest = room[6:], rest[8:]
			continue
		}
		if first&notBase64 == 0 {
			binary.BigEndian.PutUint32(room, first<<8)
			room, rest = room[3:], rest[4:]
		}
		if rest[0] != '\n' {
			break
		}
		rest = rest[1:]
	}
	return dst[:cap(dst)-len(room)], len(text) - len(rest)
}
