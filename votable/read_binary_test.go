package votable

import (
	"strings"
	"testing"
)

func TestBinaryCellsOfEveryType(t *testing.T) {
	for _, c := range []struct{ declaration, stored, want string }{
		{"boolean", "54", "1"}, {"boolean", "30", "0"}, {"boolean", "00", "null"}, {"boolean 2", "3f 74", "2 1"},
		{"bit", "80", "1"}, {"bit", "08", "1"}, {"bit 9", "a0 80", "1 0 1 0 0 0 0 0 1"}, {"bit *", "00000002 40", "0 1"},
		{"unsignedByte", "ff", "255"}, {"unsignedByte  255", "ff", "null"}, {"short", "fffe", "-2"},
		{"short  -32768", "8000", "null"}, {"int  0x7fffffff", "7fffffff", "null"},
		{"long", "7fffffffffffffff", "9223372036854775807"}, {"long  -1", "ffffffffffffffff", "null"},
		{"float", "3fc00000", "1.5"}, {"float", "7fc00000", "null"}, {"float  1.5", "3fc00000", "null"},
		{"double", "c000000000000000", "-2"}, {"double 1x1 -2", "c000000000000000", "NaN"},
		{"floatComplex", "3f800000 40000000", "1 2"},
		{"short 8*", "00000002 0001 0002", "1 2"}, {"short 2x*", "00000002 0001 0002", "1 2"},
		{"char", "41", `"A"`}, {"char 4", "4120 0042", `"A "`}, {"char 2", "0000", "null"}, {"char *", "00000000", "null"},
		{"char *", "00000002 c3a9", `"é"`}, {"char 1", "e9", `"é"`}, {"char 2x2", "4100 4243", `"A\x00BC"`},
		{"unicodeChar *", "00000003 03b1 d83d de00", `"α😀"`}, {"unicodeChar 2", "d83d 0000", `"�"`},
	} {
		t.Run(c.declaration+" "+c.stored, func(t *testing.T) {
			doc := inResource(streamTable("BINARY", field(c.declaration), fromHex(c.stored+c.stored)))
			same(t, mustRead(t, doc, "").printed(), []string{c.want, c.want})
		})
	}
}

func TestFlaggedCellsAreNullWhateverTheyHold(t *testing.T) {
	fields := strings.Repeat(field("unsignedByte"), 7) + field("char *") + field("boolean")
	stored := "8180 01020304050607 00000001 41 ff" + "0000 01020304050607 00000000 54"
	same(t, mustRead(t, inResource(streamTable("BINARY2", fields, fromHex(stored))), "").printed(),
		[]string{"null|2|3|4|5|6|7|null|null", `1|2|3|4|5|6|7|""|1`})
}

func TestBase64MayBeSpelledInAnyWay(t *testing.T) {
	for _, content := range []string{
		"AAEAAgADAAQABQ==", "AAEAAgADAAQABQ", "\r\n  AAEAA\tgADAAQ\nABQ=\n=\n", "AAE=AAI=AAMABAAF",
		"AAEAAgAD&#13;\nA&#65;QABQ==", "AA<!-- </STREAM> -->EA<![CDATA[AgADA]]>AQABQ==",
	} {
		doc := inResource(streamTable("BINARY", field("short"), content))
		same(t, mustRead(t, doc, "").printed(), []string{"1", "2", "3", "4", "5"})
	}
}

func TestCountsFollowTheLibraryThatSignedTheDocument(t *testing.T) {
	doc := "<!-- Produced with astropy.io.votable -->" +
		inResource(streamTable("BINARY", field("short 2x*"), fromHex("00000002 0001 0002 0003 0004")))
	same(t, mustRead(t, doc, "").printed(), []string{"1 2 3 4"})

	doc = inResource("<!-- VOTable written by STIL -->" +
		streamTable("BINARY", field("floatComplex *"), fromHex("00000002 3f800000 40000000")))
	same(t, mustRead(t, doc, "").printed(), []string{"1 2"})

	mustFail(t, "<!-- Produced with astropy -->"+inResource(streamTable("BINARY", field("bit *"), fromHex("00000001 08"))),
		"save it as TABLEDATA")
}

func TestDamagedStreamsAreErrorsWithTheirPlace(t *testing.T) {
	const good = "00000001 00000001 41"
	for _, c := range []struct{ fields, content, want string }{
		{idAndName, fromHex(good + "0000"), `row 2, column "id", line 1: the data end in the middle of a row`},
		{idAndName, fromHex(good + "00000002 00000002 41"), `row 2, column "name", line 1: the data end`},
		{idAndName, fromHex(good + "00000002 ffffffff"), `row 2, column "name": the stream is damaged`},
		{idAndName, fromHex(good) + "\n*AAA", `row 2, line 2: the stream is damaged: "*" is not base64`},
		{idAndName, fromHex(good) + "A", "row 2, line 1: the data end"},
		{idAndName, fromHex(good) + "<TR/>", "found <TR> where </STREAM> belongs"},
		{field("boolean"), fromHex("54 54 41"), `row 3, column "x": the byte 0x41 is not a boolean`},
		{field("short 2x*"), fromHex("00000001 0001 0002"), "1 items do not make an array"},
		{field("int 0"), fromHex("00"), "columns take none"},
	} {
		mustFail(t, inResource(streamTable("BINARY", c.fields, c.content)), c.want)
	}
}

func TestOnlyAStreamThatLacksDeclaredRowsIsAnError(t *testing.T) {
	declare := func(tab string) string { return strings.Replace(tab, "<TABLE>", `<TABLE nrows="2">`, 1) }
	short := declare(streamTable("BINARY", field("short"), fromHex("0001")))
	mustFail(t, inResource(short), "declares 2 rows but its stream ends after row 1")

	edited := declare(textTable(field("short"), "<TR><TD>1</TD></TR>"))
	for _, content := range []string{edited, short + `<INFO name="QUERY_STATUS" value="OVERFLOW"/>`} {
		mustMention(t, mustRead(t, inResource(content), "").Warnings(), "declares 2 rows but holds 1")
	}
}
