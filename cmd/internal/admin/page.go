package admin

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

// A browser is slow to lay out more rows than this, and nobody reads them.
const maxSessionRows = 200

var (
	//go:embed page.html
	pageText string
	//go:embed page.css
	style string

	pageTemplate = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("page").Funcs(template.FuncMap{
			"text": visible.Line, "size": size,
			"age":   func(since time.Time) time.Duration { return time.Since(since).Round(time.Second) },
			"clock": func(at time.Time) string { return at.Format("2006-01-02 15:04:05 MST") },
			"state": func(s Session, d policy.Direction) string {
				return strings.TrimPrefix(s.State(d), d.String()+": ")
			},
		}).Parse(pageText))
	})
)

type page struct {
	Style        template.CSS
	Now          time.Time
	Ready        bool
	LastReload   *time.Time
	ReloadFailed bool
	Routes       []routeRow
	Consoles     []proxy.ConsoleInfo
	Sessions     []Session // the newest
	SessionCount int
}

type routeRow struct {
	*policy.Route
	Figures proxy.RouteStats
	Refused uint64
}

func writePage(w http.ResponseWriter, server *proxy.Server, status *Status) {
	sessions, figures := server.Sessions(), map[string]proxy.RouteStats{}
	p := page{
		Style: template.CSS(style), Now: time.Now(), Ready: status.Ready.Load(), LastReload: status.LastReload.Load(),
		ReloadFailed: status.LastReloadFailed.Load(), Consoles: server.Consoles(), SessionCount: len(sessions),
	}
	for _, stats := range server.Stats() {
		figures[stats.Route] = stats
	}
	for _, route := range status.Config.Load().Routes {
		row := routeRow{Route: route, Figures: figures[route.Name]}
		for _, count := range row.Figures.Refusals {
			row.Refused += count
		}
		p.Routes = append(p.Routes, row)
	}
	for _, info := range sessions[max(0, len(sessions)-maxSessionRows):] {
		p.Sessions = append(p.Sessions, describe(info))
	}
	hash := sha256.Sum256([]byte(style))
	w.Header().Set("Content-Security-Policy",
		"default-src 'none'; style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+
			"'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pageTemplate().Execute(w, p) // it fails only if the asker has left
}

func size(bytes uint64) string {
	value, unit := float64(bytes), 0
	for ; value >= 1000; unit++ {
		value /= 1000
	}
	if unit == 0 {
		return fmt.Sprint(bytes, " B")
	}
	return fmt.Sprintf("%.1f %cB", value, " kMGTPE"[unit])
}
