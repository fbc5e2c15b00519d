package tapdoc

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/skyquery-go/skyquery/internal/formats"
	"github.com/skyquery-go/skyquery/internal/query"
	"github.com/skyquery-go/skyquery/internal/xmldoc"
)

const (
	standards = "ivo://ivoa.net/std/"
	tapRegExt = standards + "TAPRegExt#"
)

// Unlimited is the number of rows that stands for no limit. Clients cannot be told that there is none, and some
// fail without a number.
const Unlimited int64 = 1e12

// Service is what differs from one TAP service to another.
type Service struct {
	// URL is the base of its endpoints.
	URL                       string
	JobLifetime, JobTimeLimit time.Duration
	// MaxRows is 0 if there is no limit.
	UploadBytes, MaxRows int64
	// CanLogIn is set if there are users, and MustLogIn if nobody else is served.
	CanLogIn, MustLogIn bool
}

// WriteCapabilities writes the VOSI document of a service's capabilities.
func WriteCapabilities(w io.Writer, s Service) error {
	root := xmldoc.Root("vosi:capabilities", "xmlns:vosi", namespaces+"VOSICapabilities/v1.0", "xmlns:vr", namespaces+"VOResource/v1.0",
		"xmlns:vs", voDataService, "xmlns:tr", namespaces+"TAPRegExt/v1.0", "xmlns:xsi", xmldoc.SchemaInstance)
	s.fillTableAccess(xmldoc.Add(root, "capability", "standardID", standards+"TAP", "xsi:type", "tr:TableAccess"))
	for _, c := range []struct{ standard, kind, endpoint string }{
		{"VOSI#capabilities", "vs:ParamHTTP", "capabilities"},
		{"VOSI#availability", "vs:ParamHTTP", "availability"},
		{"VOSI#tables-1.1", "vs:ParamHTTP", "tables"},
		{"DALI#examples", "vr:WebBrowser", "examples"},
	} {
		access := xmldoc.Add(xmldoc.Add(root, "capability", "standardID", standards+c.standard), "interface", "xsi:type", c.kind)
		if c.kind == "vs:ParamHTTP" {
			access.CreateAttr("role", "std")
		}
		xmldoc.Text(access, "accessURL", s.URL+"/"+c.endpoint, "use", "full")
		s.addSecurityMethods(access)
	}
	return xmldoc.Write(w, root)
}

// addSecurityMethods tells pyvo to send its password to an interface. One without an id stands for no login.
func (s Service) addSecurityMethods(access *etree.Element) {
	if !s.CanLogIn {
		return
	}
	if !s.MustLogIn {
		xmldoc.Add(access, "securityMethod")
	}
	xmldoc.Add(access, "securityMethod", "standardID", "ivo://ivoa.net/sso#BasicAA")
}

func (s Service) fillTableAccess(tap *etree.Element) {
	access := xmldoc.Add(tap, "interface", "xsi:type", "vs:ParamHTTP", "role", "std", "version", "1.1")
	xmldoc.Text(access, "accessURL", s.URL, "use", "base")
	s.addSecurityMethods(access)
	fillLanguage(xmldoc.Add(tap, "language"))
	standardFormats := map[string]string{"votable/td": tapRegExt + "output-votable-td", "votable/b2": tapRegExt + "output-votable-binary2"}
	for _, f := range formats.All() {
		format := xmldoc.Add(tap, "outputFormat", "ivo-id", standardFormats[f.Name])
		xmldoc.Text(format, "mime", f.MediaType)
		xmldoc.Text(format, "alias", f.Name)
	}
	// TAP lets no service declare inline uploads alone, and has no way to say which hosts are allowed.
	for _, method := range []string{"inline", "http", "https"} {
		xmldoc.Add(tap, "uploadMethod", "ivo-id", tapRegExt+"upload-"+method)
	}
	addLimit := func(tag string, value int64, unit string) {
		limit := xmldoc.Add(tap, tag)
		xmldoc.Text(limit, "default", fmt.Sprint(value), "unit", unit)
		xmldoc.Text(limit, "hard", fmt.Sprint(value), "unit", unit)
	}
	addLimit("retentionPeriod", int64(s.JobLifetime/time.Second), "")
	addLimit("executionDuration", int64(s.JobTimeLimit/time.Second), "")
	addLimit("outputLimit", cmp.Or(s.MaxRows, Unlimited), "row")
	addLimit("uploadLimit", s.UploadBytes, "byte")
}

func fillLanguage(language *etree.Element) {
	xmldoc.Text(language, "name", "ADQL")
	for _, version := range []string{"2.1", "2.0"} {
		xmldoc.Text(language, "version", version, "ivo-id", standards+"ADQL#v"+version)
	}
	groups := map[string]*etree.Element{}
	for _, f := range query.Features() {
		_, kind, _ := strings.Cut(f.Type, "#")
		if kind == "features-adql-conditional" {
			continue // it came late to ADQL 2.1, and STILTS 3.4 takes it for an error
		}
		if groups[kind] == nil {
			// The id ignores letter case, but STILTS and TOPCAT know it only in this one.
			groups[kind] = xmldoc.Add(language, "languageFeatures", "type", tapRegExt+kind)
		}
		feature := xmldoc.Add(groups[kind], "feature")
		xmldoc.Text(feature, "form", f.Form)
		xmldoc.Text(feature, "description", f.Description)
	}
}
