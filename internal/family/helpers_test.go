package family_test

import (
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// scorer is how the tests reach a family: as the estimator does, through its model.
type scorer struct {
	*model.Scorer
	model *model.Model
}

func newScorer(m *model.Model) *scorer { return &scorer{m.NewScorer(), m} }

func newPaperScorer(m *model.Model) *scorer { return &scorer{m.NewPaperScorer(), m} }

func (s *scorer) rows() int { return max(1, len(s.model.Rows())) }

func (s *scorer) coefficients() int {
	_, k := s.Size()
	return k
}

func has(e *model.Event, row int) bool { return (*family.Event)(e).Has(row) }
