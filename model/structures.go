package model

import "github.com/sauss-stream/sauss-stream/internal/family"

// Structures lists the models among which `covariance: auto` chooses, from the
// richest covariance to the simplest. They all have m's Names. For any other
// model it lists m alone. By itself, a model with `auto` acts as the first.
func (m *Model) Structures() []*Model {
	if m.spec.Covariance != family.Auto {
		return []*Model{m}
	}
	var models []*Model
	for _, covariance := range m.kind.Nested {
		spec := m.spec
		spec.Covariance = covariance
		// Few alternatives cannot have some structures, and make others the same model.
		if s, err := newModel(spec, m.order); err == nil && (models == nil || s.shapeSize() < models[len(models)-1].shapeSize()) {
			models = append(models, s)
		}
	}
	return models
}

func (m *Model) shapeSize() int { return len(m.family.Start(nil)) }
