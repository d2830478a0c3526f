package recursion

import (
	"errors"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// Taste is what one person's choices say of one of their random coefficients.
type Taste struct {
	Name string `json:"name"`
	// Mean and SD are the posterior's, with the estimates taken as true.
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
}

// tastePoints leave an error of about a hundredth of a posterior's standard deviation.
const tastePoints = 512

// Check returns a [*model.Rejection] if an event, with its outcome, cannot be given to Tastes.
func (p *Predictor) Check(ev *model.Event) error {
	if err := p.model.Check(ev); err != nil {
		return err
	}
	return p.check(ev)
}

// Tastes returns a person's random coefficients, given their choices. It ignores
// weights, and adds nothing to the summary. Without choices they are everyone's.
func (p *Predictor) Tastes(choices []model.Event) ([]Taste, error) {
	t := family.Of(p.fitted).Tastes
	if t == nil {
		return nil, errors.New("no coefficient differs between people; list some under `random`, and fit again")
	}
	events := make([]family.Event, len(choices))
	for i := range choices {
		if err := p.model.Check(&choices[i]); err != nil {
			return nil, err
		}
		events[i] = family.Event(choices[i])
	}
	if p.joint == nil {
		p.joint = t.NewJoint()
	}
	means, sds := p.joint.Posterior(p.theta, events, tastePoints, 0)
	tastes := make([]Taste, len(means))
	for k, name := range t.Names {
		tastes[k] = Taste{name, means[k], sds[k]}
	}
	return tastes, nil
}
