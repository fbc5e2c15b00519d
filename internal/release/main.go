// Command release makes the archives of a release, and their checksums. Run it at the top of a clone:
//
//	go run ./internal/release v1.0.0
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/skyquery-go/skyquery/internal/atomicfile"
)

const (
	product    = "./cmd/skyquery"
	allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	folder := flag.String("o", "dist", "`folder` for the archives")
	targets := flag.String("targets", allTargets, "`list` of OS/ARCH")
	flag.Parse()
	if flag.NArg() != 1 || !regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`).MatchString(flag.Arg(0)) {
		log.Fatal("usage: go run ./internal/release [-o FOLDER] [-targets OS/ARCH,...] VERSION, with a version such as v1.0.0")
	}
	if err := release(flag.Arg(0), *targets, *folder); err != nil {
		log.Fatal(err)
	}
}

func release(version, targetList, folder string) error {
	targets, err := parseTargets(targetList)
	if err != nil {
		return err
	}
	common, err := documents()
	if err != nil {
		return fmt.Errorf("%w: run this at the top of a clone", err)
	}
	scratch, err := os.MkdirTemp("", "skyquery-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	b := builder{version, scratch}
	if err := errors.Join(os.MkdirAll(folder, 0o755), b.addCompletions(common)); err != nil {
		return err
	}
	var checksums bytes.Buffer
	for _, t := range targets {
		content, err := b.contents(t, common)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
		top, extension, pack := fmt.Sprintf("skyquery_%s_%s_%s", version, t.os, t.arch), ".tar.gz", content.writeTar
		if t.os == "windows" {
			extension, pack = ".zip", content.writeZip
		}
		path, digest := filepath.Join(folder, top+extension), sha256.New()
		if err := atomicfile.Write(path, func(w io.Writer) error { return pack(io.MultiWriter(w, digest), top) }); err != nil {
			return err
		}
		fmt.Fprintf(&checksums, "%x  %s\n", digest.Sum(nil), filepath.Base(path))
		fmt.Println(path)
	}
	return os.WriteFile(filepath.Join(folder, "SHA256SUMS"), checksums.Bytes(), 0o644)
}

type target struct{ os, arch string }

var host = target{runtime.GOOS, runtime.GOARCH}

func parseTargets(list string) (targets []target, err error) {
	for name := range strings.SplitSeq(list, ",") {
		system, arch, _ := strings.Cut(name, "/")
		if system == "" || arch == "" {
			return nil, fmt.Errorf("the target %q is not of the form OS/ARCH, as are %s", name, allTargets)
		}
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

func (t target) program() string {
	if t.os == "windows" {
		return "skyquery.exe"
	}
	return "skyquery"
}

// goTool runs the go command for the target, and returns what it prints.
func (t target) goTool(args ...string) ([]byte, error) {
	command := exec.Command("go", args...)
	command.Env, command.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.os, "GOARCH="+t.arch), os.Stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w", args[0], err)
	}
	return output, nil
}
