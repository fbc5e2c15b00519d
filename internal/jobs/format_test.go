package jobs

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
)

// These tests hold format 1. Every later release must pass them as they are.

const recordOfFormat1 = `{
	"id": "ID", "service": "tap", "client": "digest",
	"request": {
		"parameters": {"QUERY": ["SELECT 1"]}, "uploads": [{"name": "up", "file_name": "my.vot", "key": "ID/uploads/KEY"}], "via": ["skyquery-A"]
	},
	"phase": "COMPLETED", "created": "2030-01-02T03:04:05.678Z", "started": "2030-01-02T03:04:06Z", "ended": "2030-01-02T03:04:07Z",
	"destruction": "2030-01-09T03:04:05.678Z", "limit_seconds": 60, "progress": {"stage": "reading", "done": 1, "total": 2},
	"result": {
		"media_type": "text/csv", "file_name": "result.csv", "overflow": true, "warnings": ["beware"], "cache_age_seconds": 1.5,
		"false_matches": "2 by chance", "key": "ID/7/result", "bytes": 42
	},
	"failure": {"message": "why", "transient": true}, "task": 7, "lease": "2030-01-02T03:04:26Z", "crashes": 1
}`

func TestRecordOfFormat1LosesNothing(t *testing.T) {
	var (
		job  Job
		want bytes.Buffer
	)
	ct.Must(t, json.Unmarshal([]byte(recordOfFormat1), &job))
	got, err := json.Marshal(job)
	ct.Must(t, err)
	ct.Must(t, json.Compact(&want, []byte(recordOfFormat1)))
	ct.Equal(t, "record", string(got), want.String())

	task, err := json.Marshal(runTask{"ID"})
	ct.Must(t, err)
	ct.Equal(t, "task", runTask{}.Kind()+string(task), `skyquery_run_v1{"job":"ID"}`)
}

func writeDatabase(t *testing.T, script string) (dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "a folder #1 with 100% odd signs")
	ct.Must(t, os.MkdirAll(dir, 0o700))
	db, err := openSQLite(filepath.Join(dir, "jobs.sqlite"))
	ct.Must(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), script)
	ct.Must(t, err)
	return dir
}

func TestFolderOfFormat1IsResumed(t *testing.T) {
	dir := writeDatabase(t, `
		CREATE TABLE skyquery_format (version BIGINT NOT NULL);
		INSERT INTO skyquery_format VALUES (1);
		CREATE TABLE skyquery_job (
			id TEXT PRIMARY KEY, revision BIGINT NOT NULL, record TEXT NOT NULL,
			service TEXT NOT NULL, client TEXT NOT NULL, phase TEXT NOT NULL, created BIGINT NOT NULL, destruction BIGINT NOT NULL);
		INSERT INTO skyquery_job VALUES ('ID', 3, '{
			"id": "ID", "service": "tap", "client": "digest", "request": {"uploads": [{"name": "up", "file_name": "f", "key": "ID/uploads/KEY"}]},
			"phase": "EXECUTING", "created": "2000-01-01T00:00:00Z", "destruction": "3000-01-01T00:00:00Z", "limit_seconds": 60,
			"task": 5, "lease": "2000-01-01T00:00:20Z"}', 'tap', 'digest', 'EXECUTING', 946684800000, 32503680000000)`)
	uploads := filepath.Join(dir, "files", "ID", "uploads")
	ct.Must(t, os.MkdirAll(uploads, 0o700))
	ct.Must(t, os.WriteFile(filepath.Join(uploads, "KEY"), []byte("rows"), 0o600))
	ct.Equal(t, "result", open(t, Options{Dir: dir, Run: echo}).result("ID"), "rows")
}

func TestUnknownFormatIsRefused(t *testing.T) {
	dir := writeDatabase(t, `CREATE TABLE skyquery_format (version BIGINT NOT NULL); INSERT INTO skyquery_format VALUES (999)`)
	_, err := Open(t.Context(), Options{Dir: dir})
	if err == nil {
		t.Fatal("the folder was opened")
	}
	ct.Contains(t, err.Error(), dir, "format 999")
}
