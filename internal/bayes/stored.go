package bayes

import (
	"encoding/json"
	"errors"
	"slices"
)

// storedModel is the parameters from which the rest of a model follows. JSON gives every finite number back to the bit.
type storedModel struct {
	Shares  []float64       `json:"shares"`
	Objects []float64       `json:"objects"`
	Priors  [][]storedCurve `json:"priors"`
}

type storedCurve struct {
	Knots   []float32 `json:"knots"`
	Heights []float64 `json:"heights"`
}

// MarshalJSON returns a form from which another process gets the very same probabilities.
func (m *Model) MarshalJSON() ([]byte, error) {
	s := storedModel{m.shares, m.objects, make([][]storedCurve, m.catalogs)}
	for catalog, p := range m.priors {
		for i := 0; p != nil && i < len(p.curves); i++ {
			s.Priors[catalog] = append(s.Priors[catalog], storedCurve{p.curves[i].knots, p.curves[i].heights})
		}
	}
	return json.Marshal(s)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (m *Model) UnmarshalJSON(data []byte) error {
	var s storedModel
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	catalogs := len(s.Priors)
	if catalogs > MostCatalogs || len(s.Shares) != 1<<catalogs || len(s.Objects) != len(s.Shares) ||
		slices.ContainsFunc(slices.Concat(s.Priors...), func(c storedCurve) bool { return len(c.Knots) > mostKnots || len(c.Heights) != len(c.Knots)+1 }) {
		return errors.New("the parts of a stored model do not fit each other")
	}
	*m = Model{catalogs: catalogs, shares: s.Shares, objects: s.Objects, priors: make([]*prior, catalogs)}
	for catalog, curves := range s.Priors {
		if len(curves) > 0 {
			m.priors[catalog] = &prior{make([]curve, len(curves))}
		}
		for i, stored := range curves {
			c := &m.priors[catalog].curves[i]
			c.knots, c.heights = stored.Knots, stored.Heights
			c.tabulate()
		}
	}
	for covered := range s.Shares {
		m.views = append(m.views, m.newView(Kind(covered)))
	}
	return nil
}
