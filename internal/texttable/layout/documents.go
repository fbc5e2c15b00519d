package layout

import (
	"errors"
	"fmt"
	"strings"

	"github.com/skyquery-go/skyquery/internal/lazy"
)

var (
	markupStart = lazy.Pattern(`(?i)^<(!doctype|\?xml|html|head|body|table|title|div|h[1-6]|pre|p|br|script|meta)[\s>/]`)
	jsonStart   = lazy.Pattern(`^(\{\s*("|$)|\[\s*([\[{]|$))`)
	// errorStart leaves alone a first column that is named error.
	errorStart = lazy.Pattern(`(?i)^#?\s*((fatal |sql |query )?(error|exception)( \d{3}\b|\s*:|$)|HTTP/\d|\[struct stat="ERROR"|::error|` +
		`([45]\d\d:? )?(not found|forbidden|unauthorized|bad request|bad gateway|service (temporarily )?unavailable|` +
		`internal server error|too many requests|gateway time-?out)\b|traceback \(most)`)
)

// refuseOtherDocuments names what a file is, if it is something that downloads leave in the place of a table.
func refuseOtherDocuments(h *head) error {
	at, first := h.first()
	second, _ := h.line(at + 1)
	switch {
	case first == "":
		return errors.New("the file holds only blank lines")
	case markupStart().MatchString(first + " "):
		return fmt.Errorf("the file is an HTML page or other markup, not a table: it begins %.80q", first)
	case jsonStart().MatchString(first):
		return fmt.Errorf("the file is JSON, which cannot be read as a table: it begins %.120q", first)
	case first == "BatchStart" && !strings.HasPrefix(second, "|") && strings.TrimSpace(second) != "": // of HEASARC
		return archiveError(second)
	case errorStart().MatchString(first):
		return archiveError(first + " " + second)
	case strings.HasPrefix(first, `\begin{`), strings.HasPrefix(first, `\documentclass`):
		return errors.New("the file is LaTeX, which cannot be read: save the table as ECSV or CSV")
	case strings.HasPrefix(first, "#K ") && strings.HasPrefix(second, "#K "):
		return errors.New("the file is from DAOPHOT, which cannot be read: save the table as ECSV or CSV")
	case strings.HasPrefix(first, "version https://git-lfs"):
		return errors.New("the file is a Git LFS pointer, not the table itself: run git lfs pull")
	}
	return nil
}

func archiveError(message string) error {
	return fmt.Errorf("the file is an archive's error message, not a table: %.300s", strings.Join(strings.Fields(message), " "))
}
