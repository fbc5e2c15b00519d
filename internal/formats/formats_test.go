package formats

import "testing"

func TestAFormatAnswersToTheNamesAndMediaTypesOfTAP(t *testing.T) {
	for asked, want := range map[string][2]string{
		"VOTable":                   {"votable", VOTableMediaType},
		"application/x-votable xml": {"votable", VOTableMediaType},
		"text/xml":                  {"votable", "text/xml"},
		"votable_plain":             {"votable/td", VOTableMediaType + ";serialization=TABLEDATA"},
		`application/x-votable+xml; serialization="binary2"`: {"votable/b2", VOTableMediaType + ";serialization=BINARY2"},
		"text/csv; header=present":                           {"csv", "text/csv;header=present;charset=utf-8"},
		"text/tab-separated-values":                          {"tsv", "text/tab-separated-values;charset=utf-8"},
		"text/plain":                                         {"text", "text/plain;charset=utf-8"},
		"application/json":                                   {"json", "application/json"},
		"text/csv;header=absent":                             {},
		"":                                                   {},
	} {
		f, err := ByName(asked)
		if got := [2]string{f.Name, f.MediaType}; got != want || (err != nil) != (want[0] == "") {
			t.Errorf("%q: got %q, %v; want %q", asked, got, err, want)
		}
	}
}
