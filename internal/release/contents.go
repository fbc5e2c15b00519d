package main

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
)

// contents holds the files of an archive by their paths, which have slashes on every system.
type contents map[string]file

type file struct {
	data []byte
	mode fs.FileMode
}

func (c contents) copy(name, from string) error {
	data, err := os.ReadFile(from)
	c[name] = file{data, 0o644}
	return err
}

// documents returns the manual and the files to which it links, each where it is in the clone. It takes only parts
// of deploy, since whoever has used that folder keeps passwords and catalogs there.
func documents() (contents, error) {
	c := contents{}
	for _, top := range []string{
		"README.md", "LICENSE", "docs", "conf/example.yaml", "Dockerfile", "deploy/compose.yaml", "deploy/systemd",
	} {
		err := filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			return c.copy(filepath.ToSlash(path), path)
		})
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

type builder struct{ version, scratch string }

// build returns the path of the target's binary. The go command leaves one alone that is up to date.
func (b builder) build(t target) (string, error) {
	path := filepath.Join(b.scratch, t.os+"_"+t.arch, t.program())
	_, err := t.goTool("build", "-trimpath", "-ldflags", "-s -w -X main.release="+b.version, "-o", path, product)
	return path, err
}

// addCompletions asks the binary of this machine for the scripts, which are the same for all.
func (b builder) addCompletions(c contents) error {
	program, err := b.build(host)
	if err != nil {
		return err
	}
	for shell, name := range map[string]string{"bash": "skyquery.bash", "zsh": "_skyquery", "fish": "skyquery.fish", "powershell": "skyquery.ps1"} {
		script, err := exec.Command(program, "completion", shell).Output()
		if err != nil {
			return fmt.Errorf("skyquery completion %s: %w", shell, err)
		}
		c["completions/"+name] = file{script, 0o644}
	}
	return nil
}

func (b builder) contents(t target, common contents) (contents, error) {
	path, err := b.build(t)
	if err != nil {
		return nil, err
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	c := maps.Clone(common)
	c[t.program()] = file{program, 0o755}
	return c, c.addLicences(t)
}
