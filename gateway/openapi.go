package gateway

import (
	"net/http"

	"github.com/skyquery-go/skyquery/internal/openapi"
)

func (g *Gateway) openAPI(w *response, r *http.Request) error {
	return writeJSON(w.as(jsonMediaType), openapi.Document(g.baseURL(r)))
}
