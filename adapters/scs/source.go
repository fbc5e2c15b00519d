// Package scs reads a catalog from a Simple Cone Search service.
//
// The protocol offers only circles, and lets a service stop at a row limit without saying so. So each request
// owns a patch of sky and keeps only the rows in it (patch.go), and no reply is believed until it is shown to be
// below the limit (proof.go).
package scs

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/sky"
)

// rowsPerRequest is about how many rows could be pulled in the time that one more request takes.
const rowsPerRequest = 300

// New returns the source for the service at a base URL, which may hold fixed parameters. It is an adapters.Remote.
func New(url string, access adapters.Access) (adapters.Source, error) {
	client, err := remote.New(url, access)
	if err != nil {
		return nil, err
	}
	fixed, err := fixedParameters(client.BaseURL())
	if err != nil {
		return nil, err
	}
	return &source{client, fixed}, nil
}

// fixedParameters returns the names of the parameters in a base URL, in upper case.
func fixedParameters(baseURL string) (names []string, err error) {
	_, query, _ := strings.Cut(baseURL, "?")
	for parameter := range strings.SplitSeq(query, "&") {
		name, _, _ := strings.Cut(strings.ToUpper(parameter), "=")
		if name == "RA" || name == "DEC" || name == "SR" {
			return nil, fmt.Errorf("%s: the URL sets %s: give the service's base URL, without RA, DEC and SR", baseURL, name)
		}
		names = append(names, name)
	}
	return names, nil
}

type source struct {
	client *remote.Client
	fixed  []string
}

var _ adapters.Remote = (*source)(nil)

func (s *source) Identity() string { return "scs " + s.client.Identity() }

func (s *source) Close() error {
	s.client.CloseIdle()
	return nil
}

// descriptionProbes are tried in turn until one brings a table. SR=0 is the standard's way to ask for the columns,
// but some services reject it, and some send no table unless it has a row. Only the start of a reply is read.
var descriptionProbes = []sky.Circle{
	{},
	{Center: sky.Position{RA: 180}, Radius: 0.001},
	{Center: sky.Position{RA: 180}, Radius: 0.2},
	{Center: sky.Position{RA: 190, Dec: 40}, Radius: 1},
	{Center: sky.Position{RA: 50, Dec: -40}, Radius: 1},
	{Center: sky.Position{RA: 180}, Radius: 10},
	{Center: sky.Position{RA: 180}, Radius: 180},
}

func (s *source) Open(ctx context.Context) (adapters.Table, error) {
	t := &service{source: s, takesMaxRec: !slices.Contains(s.fixed, "MAXREC"), samples: map[string]sample{}}
	var rejected error
	for i, cone := range descriptionProbes {
		header, attempts, err := t.fetchHeader(ctx, cone)
		t.unreported.Add(int64(attempts))
		switch {
		case err == nil && len(header.Fields) > 0:
			t.description = adapters.Description{Header: describe(header), Identity: s.Identity(), TargetRows: rowsPerRequest, WhereIsLocal: true}
			return t, nil
		case err == nil:
		case i == 0 && isRejection(err):
			t.takesMaxRec = false // it may be this that the service dislikes, though it should ignore it
		case i > 1 && isRadiusRejection(err):
			rejected = fmt.Errorf("the widest was rejected: %w", err)
		default:
			return nil, err
		}
	}
	return nil, errors.Join(
		fmt.Errorf("%s: no trial cone brought a table, so the columns are unknown", s.client.BaseURL()), rejected)
}

// service is the source as one query sees it.
type service struct {
	*source
	description adapters.Description
	// takesMaxRec is set if MAXREC may be sent. It is not in version 1.03, but lifts the limit where it is known.
	takesMaxRec bool
	// unreported counts the requests of Open until an Estimate or Scan has told of them.
	unreported atomic.Int64

	mu sync.Mutex
	// largestReply is the most rows that any reply has held. No row limit of the service is below it.
	largestReply int
	// flaggedAt is the size at which the service has flagged a reply as cut by a limit of its own, or zero.
	flaggedAt int
	samples   map[string]sample // the latest for each condition
}

func (t *service) Describe() adapters.Description { return t.description }

func (t *service) Close() error { return nil }

// form returns the parameters of a request for at most that many rows.
func (t *service) form(cone sky.Circle, maxRows int) url.Values {
	form := url.Values{"RA": {decimal(cone.Center.RA)}, "DEC": {decimal(cone.Center.Dec)}, "SR": {decimal(cone.Radius)}}
	if !slices.Contains(t.fixed, "VERB") {
		form.Set("VERB", "3")
	}
	if t.takesMaxRec {
		form.Set("MAXREC", fmt.Sprint(maxRows))
	}
	return form
}

// decimal writes an angle without an exponent, which not every service reads, to well within the margin of a cone.
func decimal(a sky.Angle) string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%.9f", a.Degrees()), "0"), ".")
}
