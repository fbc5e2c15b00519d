package planner

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/skyquery-go/skyquery/sky"
	"github.com/skyquery-go/skyquery/table"
)

// result is the table being written.
type result struct {
	plan     *plan
	writer   table.Writer
	header   table.Header
	begun    bool
	rows     int64
	overflow bool
}

// block is some rows of the result, and their encoded form.
type block struct {
	batch   *table.Batch
	encoded []byte
}

// ErrEnough may be returned by a Writer's Commit to end a query early. Run then succeeds, with Overflow set.
var ErrEnough = errors.New("the row limit is reached")

// errRowLimit is how the query's own row limit does the same.
var errRowLimit = ErrEnough

func newResult(p *plan, w table.Writer) *result {
	return &result{plan: p, writer: w, header: p.resultHeader()}
}

func (r *result) newBlock() block { return block{batch: table.NewBatch(r.header.Fields)} }

func (r *result) begin() error {
	if r.begun {
		return nil
	}
	r.begun = true
	return r.writer.Begin(r.header)
}

func (r *result) encode(b *block) (err error) {
	if b.batch.Len() > 0 {
		b.encoded, err = r.writer.Encode(b.encoded[:0], b.batch)
	}
	return err
}

// commit writes an encoded block, or as much of it as the row limit allows.
func (r *result) commit(b *block) (limitErr error) {
	if limit := r.plan.MaxRows; limit != nil && r.rows+int64(b.batch.Len()) > *limit {
		cut := r.newBlock()
		cut.batch.AppendRange(b.batch, 0, int(*limit-r.rows))
		if err := r.encode(&cut); err != nil {
			return err
		}
		b, limitErr = &cut, errRowLimit
	}
	if b.batch.Len() == 0 {
		return limitErr
	}
	r.rows += int64(b.batch.Len())
	return cmp.Or(r.writer.Commit(b.encoded, b.batch.Len()), limitErr)
}

// finish ends the table, given how the query ended.
func (r *result) finish(err error) (*Report, error) {
	if r.overflow = errors.Is(err, errRowLimit); r.overflow || err == nil {
		err = r.begin()
	}
	if !r.begun {
		return nil, err
	}
	report := r.plan.report(r)
	if err = cmp.Or(err, r.writer.End(table.Trailer{Infos: report.Infos(), Overflow: r.overflow, Err: err})); err != nil {
		return nil, err
	}
	return report, nil
}

func (p *plan) resultHeader() table.Header {
	primary := p.primary()
	if len(p.inputs) == 1 {
		return table.Header{
			Name: primary.Name(), Description: primary.Header.Description, Fields: primary.outputFields(),
			Frame: primary.Frame, Infos: p.queryInfos(),
		}
	}
	header := table.Header{Name: "match", Infos: p.queryInfos()}
	for _, in := range append([]*input{primary}, p.partners()...) {
		for _, f := range in.outputFields() {
			f.Name, f.NotNull = in.Name()+"_"+f.Name, f.NotNull && in.Role != Optional
			header.Fields = append(header.Fields, f)
		}
	}
	for _, in := range p.partners() {
		header.Fields = append(header.Fields, table.Field{
			Name: "sep_" + in.Name(), Type: table.Float64, Unit: "arcsec", UCD: "pos.angDistance",
			Description: fmt.Sprintf("Separation of the %s row from the %s row", in.Name(), primary.Name()),
		})
	}
	header.Fields = append(header.Fields, p.scoreFields()...)
	numberRepeatedNames(header.Fields)
	return header
}

// outputFields returns the catalog's columns of the result. The position columns say what they are, and in which
// frame, even if the catalog left that to their names or to the table.
func (in *input) outputFields() []table.Field {
	fields := table.Select(in.Fields, in.output)
	for i, column := range in.output {
		if in.coordinates == nil || column != in.coordinates.RA && column != in.coordinates.Dec {
			continue
		}
		f := &fields[i]
		f.Frame = cmp.Or(f.Frame, in.Frame)
		if in.Coordinates.Frame != "" {
			f.Frame = table.Frame{System: "ICRS", Epoch: f.Frame.Epoch}
		}
		unit, ucd := in.coordinates.DecUnit, "pos.eq.dec"
		if column == in.coordinates.RA {
			unit, ucd = in.coordinates.RAUnit, "pos.eq.ra"
		}
		f.Unit = cmp.Or(f.Unit, map[sky.Angle]string{sky.Degree: "deg", sky.Radian: "rad", sky.Hour: "hourangle"}[unit])
		f.UCD = cmp.Or(f.UCD, ucd)
	}
	return fields
}

// numberRepeatedNames keeps names distinct where prefixes collide, as in a_b + c and a + b_c.
func numberRepeatedNames(fields []table.Field) {
	taken := map[string]bool{}
	for i := range fields {
		name := fields[i].Name
		for number := 2; taken[fields[i].Name]; number++ {
			fields[i].Name = fmt.Sprint(name, "_", number)
		}
		taken[fields[i].Name] = true
	}
}
