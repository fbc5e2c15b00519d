package uws

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	ct "github.com/skyquery-go/skyquery/internal/catalogtest"
	"github.com/skyquery-go/skyquery/internal/testenv"
)

func TestOwnerAndProgressKeepDocumentsValid(t *testing.T) {
	job := Summary{
		ID: "7", RunID: "mine", Owner: "<ada>", URL: "http://127.0.0.1/jobs/7", Phase: Executing, Created: time.Now(), Destruction: time.Now(),
		Progress: []Progress{{`reading "a"`, 0, 0}, {"reading b", 3, 10}}, Stripes: 8,
	}
	var document, list strings.Builder
	ct.Must(t, WriteJob(&document, job))
	ct.Must(t, WriteList(&list, []Summary{job}))
	ct.Contains(t, document.String(), `<uws:ownerId>&lt;ada&gt;</uws:ownerId>`, `<progress stage="reading &quot;a&quot;" done="0" total="0"/>`,
		`<progress stage="reading b" done="3" total="10"/>`, `<stripes done="0" total="8"/>`)

	// XLink comes first, so that the schema of UWS does not look for it on the network.
	var schema strings.Builder
	schema.WriteString(`<schema xmlns="http://www.w3.org/2001/XMLSchema">`)
	for _, part := range [][2]string{
		{"http://www.w3.org/XML/1998/namespace", "xmlnamespace"}, {"http://www.w3.org/1999/xlink", "xlink"}, {"http://www.ivoa.net/xml/UWS/v1.0", "UWS-v1.1"},
	} {
		location, err := filepath.Abs(testenv.Data(t, "xsd/"+part[1]+".xsd"))
		ct.Must(t, err)
		fmt.Fprintf(&schema, `<import namespace=%q schemaLocation=%q/>`, part[0], location)
	}
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"all.xsd": schema.String() + "</schema>", "job.xml": document.String(), "list.xml": list.String()} {
		ct.Must(t, os.WriteFile(name, []byte(content), 0o600))
	}
	ct.Contains(t, testenv.Output(t, testenv.Program(t, "xmllint"), "--nonet", "--noout", "--schema", "all.xsd", "job.xml", "list.xml"),
		"job.xml validates", "list.xml validates")
}
