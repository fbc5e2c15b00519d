package jobs

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/store"
)

// These tests hold format 1. Every later release must pass them as they are.

const recordOfFormat1 = `{
	"id": "ID", "service": "tap", "owner": "ada", "client": "user ada", "account": "ada", "request_id": "R1",
	"request": {
		"parameters": {"QUERY": ["SELECT 1"]}, "uploads": [{"name": "up", "file_name": "my.vot", "key": "F/uploads/KEY", "bytes": 9}],
		"via": ["skyquery-A"]
	},
	"phase": "COMPLETED", "created": "2030-01-02T03:04:05.678Z", "started": "2030-01-02T03:04:06Z", "ended": "2030-01-02T03:04:07Z",
	"destruction": "2030-01-09T03:04:05.678Z", "limit_seconds": 60, "progress": [{"stage": "reading", "done": 1, "total": 2}],
	"parts": 4, "parts_done": 3,
	"result": {
		"media_type": "text/csv", "file_name": "result.csv", "overflow": true, "warnings": ["beware"], "cache_age_seconds": 1.5,
		"false_matches": "2 by chance", "report": {"rows": 1}, "key": "F/results/KEY", "bytes": 42
	},
	"failure": {"message": "why", "transient": true}, "folder": "F"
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

	task, err := json.Marshal(stepTask{"ID", 3})
	ct.Must(t, err)
	ct.Equal(t, "task", stepTask{}.Kind()+string(task), `skyquery_step_v1{"job":"ID","step":3}`)
}

func TestMarkerOfFormat1(t *testing.T) {
	p := newLocalSite(t).gateway()
	marker, err := p.files.open(t.Context(), "queue.json")
	ct.Must(t, err)
	defer marker.Close()
	content, err := io.ReadAll(marker)
	ct.Must(t, err)
	ct.Equal(t, "marker", string(content), `{"format":1,"queue":"`+strings.TrimPrefix(p.files.root, "skyquery-")+`"}`)
}

func (s *site) writeDatabase(script string) {
	s.t.Helper()
	s.dir = filepath.Join(s.dir, "a folder #1 with 100% odd signs")
	ct.Must(s.t, os.MkdirAll(s.dir, 0o700))
	db, _, err := openDatabase(s.t.Context(), s.options(Options{}))
	ct.Must(s.t, err)
	for statement := range strings.SplitSeq(script, ";") {
		_, err = db.exec(s.t.Context(), statement, nil)
		ct.Must(s.t, err)
	}
	ct.Must(s.t, db.close())
}

// format1IsResumed begins with a job of four parts: done, of a process that died, lost by River, and waiting.
func format1IsResumed(t *testing.T, s *site) {
	const id = "AAAAAAAAAAAAAAAAAAAAAAAAAA"
	s.writeDatabase(strings.ReplaceAll(`
		CREATE TABLE skyquery_format (version BIGINT NOT NULL);
		INSERT INTO skyquery_format VALUES (1);
		CREATE TABLE skyquery_queue (one BIGINT PRIMARY KEY, id TEXT NOT NULL, store TEXT NOT NULL, orphans_removed BIGINT NOT NULL);
		INSERT INTO skyquery_queue VALUES (1, 'QUEUE', '/somewhere', 0);
		CREATE TABLE skyquery_job (
			id TEXT PRIMARY KEY, record TEXT NOT NULL, service TEXT NOT NULL, client TEXT NOT NULL, account TEXT NOT NULL,
			folder TEXT NOT NULL UNIQUE, phase TEXT NOT NULL, created BIGINT NOT NULL, deadline BIGINT, destruction BIGINT NOT NULL);
		INSERT INTO skyquery_job VALUES ('$ID', '{
			"id": "$ID", "service": "tap", "client": "digest", "account": "127.0.0.1", "folder": "F",
			"request": {"uploads": [{"name": "up", "file_name": "f", "key": "F/uploads/KEY", "bytes": 4}]},
			"phase": "EXECUTING", "created": "2000-01-01T00:00:00Z", "started": "2000-01-01T00:00:00Z", "destruction": "3000-01-01T00:00:00Z",
			"limit_seconds": 6311433600, "parts": 4, "parts_done": 1}',
			'tap', 'digest', '127.0.0.1', 'F', 'EXECUTING', 946684800000, 7258118400000, 32503680000000);
		CREATE TABLE skyquery_step (
			job TEXT NOT NULL, number BIGINT NOT NULL, state TEXT NOT NULL, task BIGINT NOT NULL DEFAULT 0, due BIGINT NOT NULL DEFAULT 0,
			crashes BIGINT NOT NULL DEFAULT 0, failures BIGINT NOT NULL DEFAULT 0, outages BIGINT NOT NULL DEFAULT 0,
			output TEXT NOT NULL DEFAULT '', PRIMARY KEY (job, number));
		INSERT INTO skyquery_step VALUES
			('$ID', 0, 'done', 901, 0, 0, 0, 0, 'F/parts/PLAN'), ('$ID', 1, 'done', 902, 0, 0, 0, 0, 'F/parts/FIRST'),
			('$ID', 2, 'running', 903, 946684815000, 0, 1, 1, ''), ('$ID', 3, 'queued', 904, 0, 0, 0, 0, ''), ('$ID', 4, 'waiting', 0, 0, 0, 0, 0, '')`,
		"$ID", id))
	files, err := store.New(s.store)
	ct.Must(t, err)
	defer files.Close()
	for key, content := range map[string]string{
		"queue.json": `{"format":1,"queue":"QUEUE"}`, "F/uploads/KEY": "rows", "F/parts/PLAN": "4", "F/parts/FIRST": "R",
	} {
		ct.Must(t, files.Put(t.Context(), "skyquery-QUEUE/"+key, s.file(content)[0].Path))
	}
	ct.Equal(t, "result", s.worker(1, letters{}).result(id), "Rows")
}

func unknownFormatIsRefused(t *testing.T, s *site) {
	s.writeDatabase(`CREATE TABLE skyquery_format (version BIGINT NOT NULL); INSERT INTO skyquery_format VALUES (999)`)
	_, err := Open(t.Context(), s.options(Options{}))
	ct.Contains(t, fmt.Sprint(err), "format 999")
}
