package gateway_test

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/skyquery-go/skyquery/conf"
	"github.com/skyquery-go/skyquery/gateway"
)

// A gateway is an http.Handler. This one serves a CSV file, and returns at most two rows of any result.
func Example() {
	if err := serveStars(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// name
	// Alnitak
	// Alnilam
	// OVERFLOW
}

func serveStars() error {
	folder, err := os.MkdirTemp("", "stars")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "stars.csv")
	const stars = "name,ra,dec\nAlnitak,85.19,-1.94\nAlnilam,84.05,-1.20\nMintaka,83.00,-0.30\n"
	if err := os.WriteFile(path, []byte(stars), 0o600); err != nil {
		return err
	}

	config := &conf.Config{Catalogs: map[string]conf.Catalog{"stars": {Path: path}}}
	g, err := gateway.New(config, gateway.Options{NoCache: true, Limits: gateway.Limits{Rows: 2}})
	if err != nil {
		return err
	}
	defer g.Close()
	server := httptest.NewServer(g)
	defer server.Close()

	response, err := http.Get(server.URL + "/match?catalogs=stars&stars.columns=name&format=csv")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, err = io.Copy(os.Stdout, response.Body)
	fmt.Println(response.Header.Get("Skyquery-Status"))
	return err
}
