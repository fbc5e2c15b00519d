package formula

import "testing"

func TestFormulasAreGuardedReversiblyAndSignedDataIsNot(t *testing.T) {
	for text, want := range map[string]bool{
		"=1+1": true, "@SUM(A1)": true, "+A1": true, "-2+3": true, "\t=A1": true, "＝1": true, "'=1": true, "-1+cmd|' /C calc'!A0": true,
		"-00 30 00": false, "+85:15:18.2": false, "-00d30m00s": false, "−5": false, "-05°23′28″": false, "-1.5e-3": false,
		"--": false, "BD+41 123": false, "'Oumuamua": false, "": false,
	} {
		written := text
		if want {
			written = string(Guard) + text
		}
		if got, read := NeedsGuard([]byte(text)), Unguard([]byte(written)); got != want || string(read) != text {
			t.Errorf("%q: guarded is %t, and it reads back as %q", text, got, read)
		}
	}
}
