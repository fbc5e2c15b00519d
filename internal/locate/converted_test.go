package locate_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/skyquery-go/skyquery/adapters"
	"github.com/skyquery-go/skyquery/internal/frames"
	"github.com/skyquery-go/skyquery/internal/interim"
	"github.com/skyquery-go/skyquery/internal/locate"
	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// openInFrame returns a table of id, ra and dec that holds the positions in another frame, and then one blank row.
func openInFrame(t *testing.T, places []sky.Position, frameName string, as table.Type) (adapters.Table, adapters.Coordinates) {
	t.Helper()
	frame, err := frames.Parse(frameName)
	if err != nil {
		t.Fatal(err)
	}
	header := table.Header{Fields: []table.Field{{Name: "id", Type: table.Int64}, {Name: "ra", Type: as}, {Name: "dec", Type: as}}}
	rows := table.NewBatch(header.Fields)
	for id, p := range append(slices.Clip(places), sky.Nowhere()) {
		table.Append(&rows.Columns[0], int64(id))
		lon, lat := frame.FromICRS(p)
		for i, angle := range []sky.Angle{lon, lat} {
			if as == table.Text {
				rows.Columns[1+i].AppendCell(fmt.Append(nil, angle.Degrees()))
			} else {
				table.Append(&rows.Columns[1+i], angle.Degrees())
			}
		}
	}
	opened, err := interim.Of(header, rows).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = opened.Close() })
	placed, coordinates, err := locate.Positions(opened, adapters.CoordinateSettings{Frame: frameName})
	if err != nil {
		t.Fatal(err)
	}
	return placed, coordinates
}

func TestConvertedTableGivesTheRowsOfARegion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	places := make([]sky.Position, 2000)
	for i := range places {
		places[i] = sky.NewPosition(sky.Angle(360*random.Float64()), sky.Angle(180*random.Float64()-90))
	}
	regions := []sky.Region{sky.Circle{Center: sky.Position{RA: 1, Dec: 80}, Radius: 25}, sky.Range{RAMin: 350, RAMax: 30, DecMin: -40, DecMax: 5}}
	for _, frame := range []string{"icrs", "galactic", "fk4 B1900"} {
		for _, as := range []table.Type{table.Float64, table.Text} {
			placed, coordinates := openInFrame(t, places, frame, as)
			for _, region := range regions {
				want, _ := locate.Inside(nil, places, 0, region)
				request := adapters.Request{Columns: []int{coordinates.Dec, 0, coordinates.RA}, Region: region, Coordinates: &coordinates}
				var got []int
				stats, err := placed.Scan(t.Context(), request, func(batch *table.Batch) error {
					for row, p := range coordinates.AppendPositions(nil, &batch.Columns[2], &batch.Columns[0]) {
						id := int(table.Values[int64](&batch.Columns[1])[row])
						if got = append(got, id); !(sky.Separation(p, places[id]) < 0.01*sky.Milliarcsecond) {
							t.Errorf("%s: row %d is at %v, want %v", frame, id, p, places[id])
						}
					}
					return nil
				})
				if err != nil || !slices.Equal(got, want) || stats.Unplaced != 1 {
					t.Errorf("%s as %v in %v: %d rows and %d unplaced, %v; want %d and 1", frame, as, region, len(got), stats.Unplaced, err, len(want))
				}
				if estimate, err := placed.Estimate(t.Context(), request); err != nil || estimate.Rows != int64(len(want)) {
					t.Errorf("%s as %v in %v: estimated %d, %v; want %d", frame, as, region, estimate.Rows, err, len(want))
				}
			}
			all, err := locate.All(t.Context(), placed.(adapters.Seekable).Store(), placed.Describe().Fields, coordinates, 2, func([]sky.Position) {})
			if err != nil || all[len(places)].IsValid() || !(sky.Separation(all[7], places[7]) < 0.01*sky.Milliarcsecond) {
				t.Errorf("%s as %v by number: %v", frame, as, err)
			}
		}
	}
}
