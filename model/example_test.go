package model_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/sauss-stream/sauss-stream/model"
)

func ExampleModel_EventOf() {
	m, err := model.Parse([]byte("alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [cost]\nindividual: [income]"), "trips.yaml")
	if err != nil {
		log.Fatal(err)
	}
	trip := model.Fields{
		Numbers: map[string]float64{"cost.bus": 2, "cost.rail": 3.2, "income": 52},
		Labels:  map[string]string{"mode": "rail"},
	}
	_, err = m.EventOf(trip)
	fmt.Println(err)

	trip.Absent = []string{"car"}
	event, err := m.EventOf(trip)
	fmt.Println(event.Values, event.Outcome, err)
	// Output:
	// "cost.car" is missing; add it to Numbers
	// [0 2 3.2 52] [2] <nil>
}

func ExampleError() {
	_, err := model.Parse([]byte("alternatives: [car, bus]\nchoice: mode\ncovariance: ful"), "trips.yaml")
	if e, ok := errors.AsType[*model.Error](err); ok {
		fmt.Println(e.Line, e.Path)
	}
	// Output: 3 [covariance]
}
