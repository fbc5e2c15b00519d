package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/skyquery-go/skyquery/internal/catalogs"
	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/optiontext"
	"github.com/skyquery-go/skyquery/internal/request"
	"github.com/skyquery-go/skyquery/internal/suggest"
	"github.com/skyquery-go/skyquery/planner"
	"github.com/skyquery-go/skyquery/table"
)

// The commands that have a route of their name. A job says which it is in a parameter.
const (
	matchCommand     = "match"
	nearCommand      = "near"
	neighborsCommand = "neighbors"
)

// commandRequest is the parameters of a command.
type commandRequest struct {
	request.Options
	command  string
	catalogs []string
	settings []catalogs.Setting
	format   formats.Format
	explain  bool
}

// anyCommand is the protocol of /jobs.
func (g *Gateway) anyCommand(ctx context.Context, f *form) (task, error) {
	p := f.parameters()
	command := p.choice("command", matchCommand, nearCommand, neighborsCommand)
	if p.fault != nil {
		return task{}, p.fault
	}
	return g.commandTask(ctx, command, f)
}

// command returns the protocol of one command.
func (g *Gateway) command(name string) protocol {
	return func(ctx context.Context, f *form) (task, error) { return g.commandTask(ctx, name, f) }
}

func (g *Gateway) commandTask(ctx context.Context, command string, f *form) (task, error) {
	m := commandRequest{command: command}
	if err := cmp.Or(m.parse(f), m.checkCatalogs()); err != nil {
		return task{}, badRequest(err)
	}
	listed, err := viewOf(ctx).resolve(f, m.catalogs, m.settings)
	if err != nil {
		return task{}, badRequest(err)
	}
	query, err := m.Query(listed)
	query.MaxRows = g.capRows(query.MaxRows)
	t := task{name: command, format: m.format, run: func(ctx context.Context, options planner.Options, w table.Writer) (*planner.Report, error) {
		return planner.Run(ctx, query, options, w)
	}}
	t.streams = len(query.Catalogs) == 1 && query.Search == nil && query.Catalogs[0].Mask == nil
	if m.explain {
		t.explain = func(ctx context.Context, options planner.Options) (*planner.Report, error) {
			return planner.Explain(ctx, query, options)
		}
	}
	return t, err
}

func (m *commandRequest) checkCatalogs() error {
	switch count := len(m.catalogs); {
	case m.command != matchCommand && count != 1:
		return fmt.Errorf("%s takes one catalog, as in catalog=a", m.command)
	case count == 0:
		return errors.New("catalogs must list one name or more, the primary first, as in catalogs=a,b")
	}
	return nil
}

// options returns where each option of the command is kept.
func (m *commandRequest) options() (singles map[string]*string, lists map[string]*[]string) {
	var search interface {
		Parameters() map[string]*string
		Search() (planner.Search, error)
	}
	switch m.command {
	case nearCommand:
		search = new(request.Near)
	case neighborsCommand:
		search = new(request.Neighbors)
	default:
		return m.Parameters()
	}
	m.Search, singles = search.Search, search.Parameters()
	singles["region"], singles["radius"], singles["maxrec"] = &m.Region, &m.Radius, &m.MaxRec
	return singles, map[string]*[]string{"catalog": &m.catalogs}
}

// parse refuses a parameter that it does not know, since a mistyped option would give a wrong answer.
func (m *commandRequest) parse(f *form) (err error) {
	var format, explain string
	singles, lists := m.options()
	singles["format"], singles["responseformat"], singles["explain"], lists["catalogs"] = &format, &format, &explain, &m.catalogs
	singles["runid"], singles["command"] = new(string), new(m.command)
	for _, name := range slices.Sorted(maps.Keys(f.values)) {
		for _, value := range f.values[name] {
			catalog, key, isSetting := strings.Cut(name, ".")
			switch single, list := singles[strings.ToLower(name)], lists[strings.ToLower(name)]; {
			case isSetting && value != f.values[name][0]:
				return givenTwice(name, f.values[name][0], value)
			case isSetting:
				m.settings = append(m.settings, catalogs.Setting{Catalog: catalog, Key: strings.ToLower(key), Value: value})
			case list != nil:
				*list = append(*list, optiontext.SplitList(value)...)
			case single == nil:
				known := slices.Concat(slices.Sorted(maps.Keys(lists)), slices.Sorted(maps.Keys(singles)), []string{"NAME.KEY"})
				return fmt.Errorf("unknown parameter %q: %s", name, suggest.Among(name, "parameters", known))
			case *single != "" && *single != value:
				return givenTwice(name, *single, value)
			default:
				*single = value
			}
		}
	}
	if m.explain, err = strconv.ParseBool(cmp.Or(explain, "false")); err != nil {
		return fmt.Errorf("explain is %q: it must be true or false", explain)
	}
	if !m.explain {
		m.format, err = formatNamed(cmp.Or(format, "votable"))
	}
	return err
}

func givenTwice(name, first, second string) error {
	return fmt.Errorf("%s is given twice, as %q and %q", name, first, second)
}
