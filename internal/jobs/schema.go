package jobs

import (
	"context"
	"fmt"
)

// formatVersion covers the tables below, the JSON of a Job, River's tasks and the keys of files.
const formatVersion = 1

// schema has times in Unix milliseconds. The columns beside a job's record repeat the parts of it by which jobs are
// searched.
var schema = []string{
	`CREATE TABLE skyquery_queue (one BIGINT PRIMARY KEY, id TEXT NOT NULL, store TEXT NOT NULL, orphans_removed BIGINT NOT NULL)`,
	`CREATE TABLE skyquery_job (
		id TEXT PRIMARY KEY, record TEXT NOT NULL, service TEXT NOT NULL, client TEXT NOT NULL, account TEXT NOT NULL,
		folder TEXT NOT NULL UNIQUE, phase TEXT NOT NULL, created BIGINT NOT NULL, deadline BIGINT, destruction BIGINT NOT NULL)`,
	`CREATE INDEX skyquery_job_client ON skyquery_job (client, created)`,
	`CREATE INDEX skyquery_job_phase ON skyquery_job (phase, account)`,
	`CREATE INDEX skyquery_job_deadline ON skyquery_job (deadline)`,
	`CREATE INDEX skyquery_job_destruction ON skyquery_job (destruction)`,
	`CREATE TABLE skyquery_step (
		job TEXT NOT NULL, number BIGINT NOT NULL, state TEXT NOT NULL, task BIGINT NOT NULL DEFAULT 0, due BIGINT NOT NULL DEFAULT 0,
		crashes BIGINT NOT NULL DEFAULT 0, failures BIGINT NOT NULL DEFAULT 0, outages BIGINT NOT NULL DEFAULT 0,
		output TEXT NOT NULL DEFAULT '', PRIMARY KEY (job, number))`,
	`CREATE INDEX skyquery_step_state ON skyquery_step (state, due)`,
}

// formatError is the version of a database that this program cannot read.
type formatError int

func (e formatError) Error() string {
	return fmt.Sprintf("they are in format %d, and this skyquery reads format %d", int(e), formatVersion)
}

// prepareTables makes the tables of a new database, and refuses one of another format before it changes anything.
func (q *Queue) prepareTables(ctx context.Context) error {
	return q.transact(ctx, func(s session, _ transaction) error {
		if _, err := s.exec(`CREATE TABLE IF NOT EXISTS skyquery_format (version BIGINT NOT NULL)`); err != nil {
			return err
		}
		var version int
		found, err := s.row(`SELECT version FROM skyquery_format`, nil, &version)
		if found && version != formatVersion {
			return formatError(version)
		} else if found || err != nil {
			return err
		}
		for _, statement := range schema {
			if _, err := s.exec(statement); err != nil {
				return err
			}
		}
		_, err = s.exec(`INSERT INTO skyquery_format VALUES ($1)`, formatVersion)
		return err
	})
}
