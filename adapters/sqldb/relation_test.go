package sqldb

import "testing"

func TestTableNamesAreReadAsUsersWriteThem(t *testing.T) {
	relations := []relation{
		{schema: "public", name: "stars", visible: true},
		{schema: "public", name: "Stars", visible: true},
		{schema: "dr2", name: "stars"},
		{schema: "dr2", name: "galaxies"},
		{schema: "dr3", name: "galaxies"},
		{schema: "DR3", name: "qso"},
		{schema: "public", name: `II/246.out "x"`, visible: true},
		{schema: "public", name: "stars_north", visible: true, auxiliary: true},
	}
	for name, want := range map[string]int{
		"stars": 0, "public.stars": 0, "Stars": 1, `"public"."Stars"`: 1, "dr2.stars": 2, "DR2.Galaxies": 3, "qso": 5,
		"dr3.qso": 5, `II/246.out "x"`: 6, `"II/246.out ""x"""`: 6, `public."II/246.out ""x"""`: 6, "stars_north": 7,
	} {
		if got, err := chooseRelation(relations, name); err != nil || got != relations[want] {
			t.Errorf("%s: got %v and error %v, want %v", name, got, err, relations[want])
		}
	}
	for _, r := range relations {
		if got, err := chooseRelation(relations, r.String()); err != nil || got != r {
			t.Errorf("the listed name %s gave %v and error %v", r, got, err)
		}
	}
	for name, words := range map[string][]string{
		"STARS":    {"ambiguous", "Stars, stars"},
		"galaxies": {"ambiguous", "dr2.galaxies, dr3.galaxies"},
		"planets":  {`no table "planets"`, "DR3.qso"},
		"":         {"several tables", "dr2.stars"},
	} {
		_, err := chooseRelation(relations, name)
		wantError(t, err, words...)
	}
}
