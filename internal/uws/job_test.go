package uws

import (
	"os"
	"strings"
	"testing"

	"github.com/skyquery-go/skyquery/internal/testenv"
)

const finished = `<?xml version="1.0" encoding="ISO-8859-1"?><u:job xmlns:u="http://www.ivoa.net/xml/UWS/v1.0" xmlns:x="http://www.w3.org/1999/xlink">
	<u:jobId>7</u:jobId><u:phase> completed </u:phase>
	<u:results><u:result id="log" x:href="log"/><u:result id="result" x:href="rows.vot"/></u:results></u:job>`

func TestAJobLinksToItsResult(t *testing.T) {
	got, err := ReadJob(strings.NewReader(finished))
	if want := (Job{ID: "7", Phase: Completed, Result: "rows.vot"}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestJobsOfRealArchives(t *testing.T) {
	for name, want := range map[string]Job{
		"uws_job_error.xml":       {ID: "1337", Phase: Error, Message: "We have problem"},
		"uws_casda_completed.xml": {ID: "a7b53da7-1201-46ee-8718-0bf5b64dd5b8", Phase: Completed},
		"uws_gaia_jobs.xml":       {}, // a list of jobs is no job
	} {
		content, err := os.ReadFile(testenv.Data(t, "formats/replies/"+name))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ReadJob(strings.NewReader(string(content))); got != want || (err == nil) != (want != Job{}) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func FuzzReadJob(f *testing.F) {
	f.Add(finished)
	f.Add("<html>Maintenance</html>")
	f.Fuzz(func(t *testing.T, document string) {
		if job, err := ReadJob(strings.NewReader(document)); (err == nil) == (job.Phase == "") {
			t.Errorf("got %+v, %v", job, err)
		}
	})
}
