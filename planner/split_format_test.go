package planner

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/split"
)

// The plan and a stripe's summary may change only with the version of package split's format.
func TestASplitMatchKeepsItsStoredFields(t *testing.T) {
	const counts = `{"rows_read":9,"unplaced_rows":1,"requests":2,"queries":["SELECT 1"],"cache_hits":3,"cache_misses":4,` +
		`"cached_at":"2026-01-01T00:00:00Z","tuples_out":5,"seconds":0.5,"strategy":"query","scope":"region","ran":true,"gaps":[1,2,3],` +
		`"notes":["n"],"warnings":["w"]}`
	for stored, value := range map[string]any{
		`{"started":"2026-01-02T03:04:05Z","program":"v1.0.0","query":"ab","catalogs":[{"digest":"cd","rows":10,"seekable":true,"tally":` + counts +
			`}],"order":["a"],"cuts":[-0.30000000000000004,12],"all_placed":true,` +
			`"model":{"shares":[0.1,0.9],"objects":[1,1],"priors":[[{"knots":[20.1],"heights":[1.0000000000000002,5e-324]}]]},"fitted_sources":7,` +
			`"false_matches":{"sources":1,"sampled":1,"shifts":4,"matched":1,"expected_false":0,"chance_rate":0,"cut_on":"radius","suggested_cut":null}}`: new(splitPlan),
		`{"catalogs":[` + counts + `],"outweighed":2,"warnings":["m"]}`: new(stripeSummary),
	} {
		if err := json.Unmarshal([]byte(stored), value); err != nil {
			t.Fatal(err)
		}
		if again, err := json.Marshal(value); err != nil || string(again) != stored {
			t.Errorf("%v\n got %s\nwant %s", err, again, stored)
		}
	}
}

func TestThePlanOfAnotherBuildIsNotResumed(t *testing.T) {
	stored, err := split.EncodePlan(splitPlan{Program: split.Program() + " and more"})
	if err == nil {
		_, _, err = resumePlan(t.Context(), Query{}, Options{}, stored, nil)
	}
	if unusable, ok := errors.AsType[*split.UnusableError](err); !ok || !strings.Contains(unusable.Reason, "different builds") {
		t.Errorf("got %v", err)
	}
}
