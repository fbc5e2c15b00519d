package gateway

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"time"

	"github.com/gorilla/mux"

	"github.com/skyquery-go/skyquery/internal/web"
)

func (g *Gateway) addPageRoutes() {
	g.route("/", get(g.showPage))
	g.route("/page/{file}", get(showPageFile))
}

func (g *Gateway) showPage(w *response, _ *http.Request) error {
	w.Header().Set("Content-Security-Policy", web.Policy)
	w.Header().Set("Cache-Control", "no-cache")
	return web.WritePage(w.as("text/html; charset=utf-8"), g.options.PageQuery)
}

// showPageFile has browsers check their copy each time, so that an upgrade never mixes the scripts of two versions.
func showPageFile(w *response, r *http.Request) error {
	name := mux.Vars(r)["file"]
	content, mediaType, found := web.File(name)
	if !found {
		return statusError{http.StatusNotFound, fmt.Errorf("the page has no file %q", name)}
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(content)))
	w.sent = true
	http.ServeContent(w.ResponseWriter, r, "", time.Time{}, bytes.NewReader(content))
	return nil
}
