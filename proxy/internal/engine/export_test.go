package engine

import "github.com/naoproxy/naoproxy/proxy/internal/engine/render"

// UseReference turns the fast paths off.
func (p *Pipeline) UseReference() {
	p.Reference = true
	for r := range stagesThat[*render.Renderer](p.links) {
		r.Reference = true
	}
}
