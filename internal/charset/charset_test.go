package charset

import "testing"

func TestOnlyTheBytesThatAreNotUTF8AreGuessed(t *testing.T) {
	for text, want := range map[string]string{"Véga": "Véga", "V\xe9ga \x80": "Véga €", "α \xb0": "α °"} {
		if got, guessed := ToUTF8([]byte(text)); string(got) != want || guessed != (text != want) {
			t.Errorf("%q: got %q, %t", text, got, guessed)
		}
	}
}

func TestWideTextIsToldWithAndWithoutAMark(t *testing.T) {
	for _, text := range []string{"\xff\xfer\x00a\x00", "\xfe\xff\x00r\x00a", "r\x00a\x00", "\x00r\x00a", "r\x00\x00\x00a\x00\x00\x00", "\x00\x00\x00r\x00\x00\x00a"} {
		if got, err := Wide([]byte(text)).NewDecoder().String(text); got != "ra" || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	if Wide([]byte("ra,dec")) != nil {
		t.Error("ASCII is taken for wide text")
	}
}
