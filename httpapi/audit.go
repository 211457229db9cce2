package httpapi

import (
	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

type auditResponse struct {
	Entries []audit.Entry `json:"entries"`
	Token   string        `json:"continuation_token"`
}

func readAudit(a act, _ *none) (out auditResponse, err error) {
	query := directory.AuditQuery{
		Object: a.query["object"], Actor: a.query["actor"], Action: a.query["action"], Since: a.time("since"), Until: a.time("until"),
	}
	switch format := a.query["format"]; format {
	case "csv":
		return out, exportAudit(a, query)
	case "", "json":
	default:
		return out, apierror.Invalid("the format %.40q is neither json nor csv", format)
	}
	page, err := bounded(a.page())
	if err == nil {
		out.Entries, out.Token, err = a.actor.Audit(a.ctx, query, page)
	}
	return out, err
}

func exportAudit(a act, query directory.AuditQuery) error {
	if a.query["page_size"] != "" || a.query["continuation_token"] != "" {
		return apierror.Invalid("a CSV file has every entry, and no pages; narrow it with since and until instead")
	}
	if err := a.enter(exportLane); err != nil {
		return err
	}
	w := a.download(mediaCSV + "; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="audit.csv"`)
	return w.end(a.actor.ExportAudit(a.ctx, w, query))
}
