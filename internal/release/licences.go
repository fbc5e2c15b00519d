package main

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

var licencePattern = regexp.MustCompile(`(?i)^([a-z0-9]+[-_])?((un)?licen[cs]e|copying|copyright|notice|patents)([-_.].*)?$`)

// addLicences adds those of Go and of each module that is linked into the target's binary.
func (c contents) addLicences(t target) error {
	const format = "{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
	packages, err := t.goTool("list", "-deps", "-f", format, product)
	if err != nil {
		return err
	}
	for line := range strings.Lines(string(packages)) {
		if fields := strings.Split(strings.TrimSpace(line), "\t"); len(fields) == 3 {
			if err := c.addLicencesOf(fields[0], fields[1], fields[2]); err != nil {
				return err
			}
		}
	}
	printed, err := t.goTool("env", "GOROOT")
	if err != nil {
		return err
	}
	root := strings.TrimSpace(string(printed))
	return c.addLicencesOf("go", root, root)
}

// addLicencesOf looks in every folder from a package up to its module's, since a part may have other authors.
func (c contents) addLicencesOf(module, moduleDir, packageDir string) error {
	found := false
	for dir := packageDir; strings.HasPrefix(dir, moduleDir); dir = filepath.Dir(dir) {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if entry.IsDir() || !licencePattern.MatchString(entry.Name()) || path.Ext(entry.Name()) == ".go" {
				continue
			}
			from := filepath.Join(dir, entry.Name())
			if err := c.copy(path.Join("licenses", module, filepath.ToSlash(strings.TrimPrefix(from, moduleDir))), from); err != nil {
				return err
			}
			found = true
		}
	}
	if !found {
		return fmt.Errorf("%s has no licence file in %s", module, moduleDir)
	}
	return nil
}
