package planner_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"github.com/skyquery-go/skyquery/adapters/files"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/votable"
)

// Match a list of targets to a survey, and write the result as a VOTable.
func ExampleRun() {
	targets, survey := files.New("testdata/targets.csv", files.Options{}), files.New("testdata/survey.csv", files.Options{})
	query := planner.Query{
		Catalogs: []planner.Catalog{
			{Name: "targets", Source: targets},
			{Name: "survey", Source: survey, Where: []string{"mag < 20"}},
		},
		Radius: 2 * sky.Arcsecond,
	}
	report, err := planner.Run(context.Background(), query, planner.Options{}, votable.NewWriter(io.Discard, votable.TableData))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Rows, "targets have a counterpart")
	// Output: 2 targets have a counterpart
}
