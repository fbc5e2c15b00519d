package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/skyquery-go/skyquery/internal/memory"
)

// errMissing marks a peer that is not installed, which is no failure.
var errMissing = errors.New("not installed")

// peer is another program that can do our work.
type peer struct {
	name    string
	version func(context.Context) (string, error)
	match   func(context.Context, *bench, match) (measurement, []tuple, error)
}

var (
	scipy          = pythonPeer("SciPy", "scipy", "scipy")
	presortedSciPy = pythonPeer("SciPy, presorted", "scipy", "scipy-presorted")
	astropy        = pythonPeer("astropy", "astropy", "astropy")
	stilts         = peer{"STILTS", stiltsVersion, matchBySTILTS}
	q3c            = peer{"Q3C, join alone", q3cVersion, matchByQ3C}
)

// has reports whether a peer is installed, and notes its version the first time.
func (b *bench) has(ctx context.Context, p peer) (bool, error) {
	version, known := b.report.versions[p.name]
	if !known {
		var err error
		if version, err = p.version(ctx); errors.Is(err, errMissing) {
			version = errMissing.Error()
		} else if err != nil {
			return false, fmt.Errorf("%s: %w", p.name, err)
		}
		b.report.versions[p.name] = version
	}
	return version != errMissing.Error(), nil
}

//go:embed peer.py
var pythonSource []byte

// python is the system's own, to which its package manager adds libraries.
func python() string {
	if path, err := exec.LookPath("/usr/bin/python3"); err == nil {
		return path
	}
	return "python3"
}

func pythonPeer(name, module, method string) peer {
	version := func(ctx context.Context) (string, error) {
		script := "import astropy, numpy, scipy; print(" + module + ".__version__, 'with NumPy', numpy.__version__)"
		printed, err := exec.CommandContext(ctx, python(), "-c", script).Output()
		if err != nil {
			return "", errMissing
		}
		return strings.TrimSpace(string(printed)), nil
	}
	return peer{name, version, func(ctx context.Context, b *bench, m match) (measurement, []tuple, error) {
		script := b.scratch("peer.py")
		if err := os.WriteFile(script, pythonSource, 0o600); err != nil {
			return measurement{}, nil, err
		}
		words := append([]string{python(), script, method}, m.paths()...)
		return b.matchByCommand(ctx, m, append(words, "--arcseconds", m.arcseconds(), "--find", m.find(), "--output", b.peerOutput()))
	}}
}

func (b *bench) peerOutput() string { return b.scratch("peer.fits") }

func (b *bench) matchByCommand(ctx context.Context, m match, words []string) (measurement, []tuple, error) {
	defer os.Remove(b.peerOutput())
	measured, err := b.measureCommand(ctx, words, m.paths(), b.peerOutput())
	if err != nil {
		return measured, nil, err
	}
	answer, err := m.readAnswer(ctx, b.peerOutput())
	return measured, answer, err
}

func stiltsVersion(ctx context.Context) (string, error) {
	printed, err := exec.CommandContext(ctx, "stilts", "-version").Output()
	if err != nil {
		return "", errMissing
	}
	_, version, _ := strings.Cut(string(printed), "STILTS version ")
	version, _, _ = strings.Cut(version, "\n")
	return strings.TrimSpace(version), nil
}

// stiltsCommand gives Java the heap that skyquery gives itself. Its default is too small for the large jobs.
func stiltsCommand(words ...string) []string {
	return append([]string{"stilts", fmt.Sprintf("-Xmx%dm", memory.DefaultBudget()>>20)}, words...)
}

// matchBySTILTS asks for what skyquery calls best: find=best1 of two tables, or multimode=pairs of more, keeps the
// nearest counterpart of each primary even if another primary is nearer to it. Unlike the others, tmatchn writes no
// separations.
func matchBySTILTS(ctx context.Context, b *bench, m match) (measurement, []tuple, error) {
	var words []string
	switch {
	case len(m.surveys) > 2:
		words = stiltsCommand("tmatchn", fmt.Sprint("nin=", len(m.surveys)), "multimode=pairs", "iref=1")
	case m.findAll:
		words = stiltsCommand("tmatch2", "find=all")
	default:
		words = stiltsCommand("tmatch2", "find=best1")
	}
	var renaming []string
	for i, s := range m.surveys {
		n := i + 1
		words = append(words, fmt.Sprintf("in%d=%s", n, s.path()), fmt.Sprintf("values%d=ra dec", n))
		if len(m.surveys) > 2 {
			words = append(words, fmt.Sprintf("join%d=match", n))
		}
		renaming = append(renaming, fmt.Sprintf("ocmd=colmeta -name %s_id id_%d", s.name, n))
	}
	words = append(words, "matcher=sky", "params="+m.arcseconds(), "progress=none", "ofmt=fits-basic", "out="+b.peerOutput())
	return b.matchByCommand(ctx, m, append(words, renaming...))
}
