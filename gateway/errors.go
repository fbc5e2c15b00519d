package gateway

import (
	"bytes"
	"errors"
	"net/http"
	"strconv"

	"github.com/skyquery-go/skyquery/internal/adql"
	"github.com/skyquery-go/skyquery/internal/conesearch"
	"github.com/skyquery-go/skyquery/internal/discreet"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/jobs"
	"github.com/skyquery-go/skyquery/internal/parallel"
	"github.com/skyquery-go/skyquery/internal/remote"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
	"github.com/skyquery-go/skyquery/votable"
)

// statusError is a failure that has its own HTTP status.
type statusError struct {
	status int
	error
}

func (e statusError) Unwrap() error { return e.error }

func badRequest(err error) error { return statusError{http.StatusBadRequest, err} }

func is[T error](err error) bool {
	_, found := errors.AsType[T](err)
	return found
}

func statusOf(err error) int {
	known, hasStatus := errors.AsType[statusError](err)
	catalog, _ := errors.AsType[*planner.CatalogError](err)
	switch refused := refusalOf(err); {
	case is[*parallel.PanicError](err):
		return http.StatusInternalServerError
	case refused != nil:
		return refused.status
	case remote.IsLoop(err):
		return http.StatusLoopDetected // as a 502, each gateway of the loop would try again
	case hasStatus:
		return known.status
	case catalog != nil && !catalog.InSettings:
		return http.StatusBadGateway
	case catalog != nil || is[*planner.QueryError](err) || is[*adql.Error](err):
		return http.StatusBadRequest
	case errors.Is(err, jobs.ErrNotFound):
		return http.StatusNotFound
	case is[*jobs.PhaseError](err):
		return http.StatusForbidden
	}
	return http.StatusInternalServerError
}

// coneSearchError is a failure that must also be reported as Simple Cone Search has it.
type coneSearchError struct{ error }

func (e coneSearchError) Unwrap() error { return e.error }

// holdError puts an error document in the place of all that is held.
func (w *response) holdError(err error) {
	mediaType, infos, status := formats.VOTableMediaType, []table.Info(nil), statusOf(err)
	isConeSearch := is[coneSearchError](err)
	if refused := refusalOf(err); refused != nil {
		if err = refused; refused.retryAfter > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(int(refused.retryAfter.Seconds())))
		}
	}
	message := discreet.Message(err)
	if isConeSearch {
		mediaType, infos = coneSearchMediaType, []table.Info{conesearch.ErrorInfo(errors.New(message))}
	}
	w.Header().Del("Content-Disposition")
	w.Header().Set("Content-Type", mediaType)
	var document bytes.Buffer
	_ = votable.WriteError(&document, message, infos...) // a buffer takes all that is written
	w.held, w.status = document.Bytes(), status
}
