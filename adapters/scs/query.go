package scs

import (
	"fmt"
	"net/url"
	"sync"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/locate"
)

// queriesShown is how many requests Stats spells out.
const queriesShown = 5

// query is the work on one adapters.Request.
type query struct {
	*service
	request adapters.Request
	whole   patch
	// read lists the wanted columns, then those that only the position and the condition need.
	read      locate.Projection
	condition *adql.Condition // nil if there is none

	counting sync.Mutex
	requests int
	shown    []string
}

func (t *service) newQuery(request adapters.Request) (*query, error) {
	coordinates, err := positionColumns(t.description.Header, request.Coordinates)
	if err != nil {
		return nil, err
	}
	q := &query{service: t, request: request, whole: wholePatch(request.Region), read: locate.WithPositions(request.Columns, coordinates)}
	if request.Where != "" {
		if q.condition, err = adql.ParseCondition(request.Where, t.description.Fields); err != nil {
			return nil, fmt.Errorf("where: %w", err)
		}
		for _, column := range q.condition.Columns() {
			q.read.Include(column)
		}
	}
	q.requests = int(t.unreported.Swap(0))
	return q, nil
}

func (q *query) noteRequest(form url.Values, attempts int) {
	q.counting.Lock()
	defer q.counting.Unlock()
	if q.requests += attempts; attempts > 0 && len(q.shown) < queriesShown {
		q.shown = append(q.shown, fmt.Sprintf("RA=%s&DEC=%s&SR=%s", form.Get("RA"), form.Get("DEC"), form.Get("SR")))
	}
}

// passing returns the rows of a reply that meet the condition, in ascending order.
func (q *query) passing(r *reply) ([]int, error) {
	if q.condition != nil && r.size() > 0 {
		return q.condition.Rows(nil, r.rows, q.read.Columns)
	}
	rows := make([]int, r.size())
	for i := range rows {
		rows[i] = i
	}
	return rows, nil
}
