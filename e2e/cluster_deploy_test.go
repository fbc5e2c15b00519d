//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/skyquery-go/skyquery/e2e/cluster"
	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

// No container and no unit is started here. The commands that they hold are run, with paths and addresses changed.

func readFromClone(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(testenv.Clone(), name))
	ct.Must(t, err)
	return string(content)
}

// deployment is a stand-in for the machine that the files under deploy describe.
type deployment struct {
	user
	local *strings.Replacer
}

func newDeployment(t *testing.T, replacements ...string) deployment {
	u := newUser(t)
	d := deployment{u, strings.NewReplacer(append(replacements,
		"/etc/skyquery", u.work, "/var/lib/skyquery", u.path("state"), "/srv/catalogs", filepath.Join(testenv.Clone(), "deploy", "catalogs"))...)}
	u.write("skyquery.yaml", d.local.Replace(readFromClone(t, "deploy/config/skyquery.yaml")))
	return d
}

var listenFlag = regexp.MustCompile(`^--listen=.*`)

func (d deployment) start(name string, args, environment []string) *cluster.Process {
	d.t.Helper()
	words := []string{filepath.Join(binaryFolder, "skyquery")}
	for _, word := range args {
		words = append(words, listenFlag.ReplaceAllString(d.local.Replace(word), "--listen=127.0.0.1:0"))
	}
	p, err := cluster.StartProcess(d.t.Context(), d.path(name), words, environment)
	ct.Must(d.t, err)
	d.t.Cleanup(p.Kill)
	return p
}

// use runs a job on the example catalog, reloads the processes and stops them. The first is the gateway.
func (d deployment) use(processes ...*cluster.Process) {
	t, ctx := d.t, d.t.Context()
	job, err := cluster.NewClient().Submit(ctx, processes[0], "/jobs", cluster.Form{Parameters: url.Values{
		"catalogs": {"example"}, "region": {"CIRCLE 10 20 1"}, "format": {"csv"},
	}})
	ct.Must(t, err)
	_, err = job.AwaitEnd(ctx)
	ct.Must(t, err)
	reply, err := job.Result(ctx)
	ct.Must(t, err)
	ct.Equal(t, "rows", len(ct.Columns(t, string(reply.Body))), 2)
	for _, p := range processes {
		ct.Must(t, p.Signal(syscall.SIGHUP))
		ct.Must(t, cluster.Await(ctx, func() error {
			if !slices.ContainsFunc(p.Log(), func(e cluster.Entry) bool { return e.Message == "configuration is reloaded" }) {
				return fmt.Errorf("%s has not reloaded: %v", p.Name, p.Log())
			}
			return nil
		}))
		ct.Must(t, errors.Join(p.Signal(syscall.SIGTERM), p.Wait()))
	}
}

func checkTimeToStop(t *testing.T, name string, args []string, allowed string) {
	t.Helper()
	_, flag, _ := strings.Cut(strings.Join(args, " "), "--drain-time=")
	flag, _, _ = strings.Cut(flag, " ")
	drain, drainErr := time.ParseDuration(flag)
	stop, stopErr := time.ParseDuration(allowed)
	if err := errors.Join(drainErr, stopErr); err != nil || stop < drain+15*time.Second {
		t.Errorf("%s drains for %q and is killed after %q (%v)", name, flag, allowed, err)
	}
}

func TestTheCommandsOfTheComposeFileRunAJob(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Command, Ports []string
			Environment    map[string]string
			StopGrace      string `yaml:"stop_grace_period"`
		}
	}
	text := readFromClone(t, "deploy/compose.yaml")
	ct.Must(t, yaml.Unmarshal([]byte(text), &compose))
	required := regexp.MustCompile(`\$\{\w+_PASSWORD:\?[^}]+\}`)
	ct.Equal(t, "variables with no default", len(required.FindAllString(text, -1)), strings.Count(text, "_PASSWORD:?"))
	for name, service := range compose.Services {
		for _, port := range service.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
	}

	database, err := url.Parse(testenv.Postgres(t))
	ct.Must(t, err)
	d := newDeployment(t, "//skyquery:", "//postgres:", "postgres:5432/skyquery", database.Host+database.Path,
		"redis:6379", testenv.RedisServer(t, "requirepass chosen"))
	var processes []*cluster.Process
	for _, name := range []string{"gateway", "worker"} {
		service := compose.Services[name]
		checkTimeToStop(t, name, service.Command, service.StopGrace)
		var environment []string
		for variable, value := range service.Environment {
			environment = append(environment, variable+"="+d.local.Replace(required.ReplaceAllString(value, "chosen")))
		}
		processes = append(processes, d.start(name, service.Command, environment))
	}
	d.use(processes...)
}

var units = []string{"skyquery-gateway.service", "skyquery-worker.service"}

func TestTheCommandsOfTheUnitsRunAJob(t *testing.T) {
	d := newDeployment(t)
	var processes []*cluster.Process
	for _, name := range units {
		settings := map[string]string{}
		for line := range strings.Lines(strings.ReplaceAll(readFromClone(t, "deploy/systemd/"+name), "\\\n", " ")) {
			key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
			settings[key] = value
		}
		args := strings.Fields(settings["ExecStart"])[1:]
		checkTimeToStop(t, name, args, settings["TimeoutStopSec"])
		ct.Contains(t, settings["ExecReload"], "-HUP")
		processes = append(processes, d.start(name, args, nil))
	}
	d.use(processes...)
}

func TestSystemdFindsNoFaultInTheUnits(t *testing.T) {
	analyze, u := testenv.Program(t, "systemd-analyze"), newUser(t)
	for _, name := range units {
		u.write(name, strings.ReplaceAll(readFromClone(t, "deploy/systemd/"+name), "=/usr/local/bin/", "="+binaryFolder+"/"))
		ct.Must(t, os.Chmod(u.path(name), 0o644))
		// It only warns of an unknown setting, and also of faults in the machine's own units.
		if printed := testenv.Output(t, analyze, "verify", u.path(name)); strings.Contains(printed, name) {
			t.Error(printed)
		}
	}
}

func TestTheImageGetsEverySourceAndItsCommandServes(t *testing.T) {
	ignored := readFromClone(t, ".dockerignore")
	module := "github.com/skyquery-go/skyquery/"
	for _, path := range strings.Fields(testenv.Output(t, "go", "list", "-deps", module+"cmd/skyquery")) {
		if inside, ours := strings.CutPrefix(path, module); ours {
			folder, _, _ := strings.Cut(inside, "/")
			ct.Contains(t, ignored, "\n!"+folder+"\n")
		}
	}
	var args []string
	_, command, _ := strings.Cut(readFromClone(t, "Dockerfile"), "\nCMD ")
	ct.Must(t, json.Unmarshal([]byte(command), &args))
	gateway := newDeployment(t).start("image", append(args, "--log-format=json"), nil)
	_, err := cluster.NewClient().Get(t.Context(), gateway.URL+"/catalogs/optical")
	ct.Must(t, err)
}
