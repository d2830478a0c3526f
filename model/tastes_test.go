package model_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
)

const brands = "alternatives: [a, b, c]\nchoice: y\ngeneric: [price, size]\nspecific: [ad]\nindividual: [age]\ncategories: {size: [s, m, l]}\n"

func TestWhichCoefficientsAreRandom(t *testing.T) {
	for text, want := range map[string]string{
		"random: [Price]":     "sd:price",
		"random: size":        "sd:size=m sd:size=l",
		"random: [ad, price]": "sd:ad:a sd:ad:b sd:ad:c sd:price",
		"random: [intercept]\ncovariance: independent":         "sd:intercept:b sd:intercept:c",
		"random: [intercept]\ncovariance: auto":                "sd:intercept:b sd:intercept:c",
		"random: ['intercept:c']\nperson: id":                  "sd:intercept:c",
		"random: [price, 'ad:b']\nrandom_covariance: Full":     "sd:price sd:ad:b random_corr:price:ad:b",
		"random: [price]\nderived: {s: 'Phi(price/sd:price)'}": "sd:price",
	} {
		m, err := model.Parse([]byte(brands+text), "m.yaml")
		if err != nil {
			t.Fatal(err)
		}
		names := slices.DeleteFunc(m.Names(), func(name string) bool {
			return !strings.HasPrefix(name, "sd:") && !strings.HasPrefix(name, "random_corr:")
		})
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestRandomCoefficientsThatAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		brands + "random: [prize]":                                                       `did you mean "price"?`,
		brands + "random: [age]":                                                         "describes the chooser",
		brands + "random: [ad, 'ad:b']":                                                  "made random twice",
		brands + "random_covariance: full":                                               "no coefficient is random",
		brands + "random: [price]\nrandom_covariance: ful":                               `did you mean "full"?`,
		brands + "random: [intercept]":                                                   "errors with a full covariance; set covariance: independent",
		brands + "random: [intercept]\ncovariance: diagonal":                             "errors with a diagonal covariance",
		brands + "random: [intercept]\ncovariance: independent\nrandom_covariance: full": "correlated random intercepts",
		"alternatives: [a, b]\nchoice: y\nrandom: [intercept]\ncovariance: auto":         "between two alternatives",
		"alternatives: any\nchoice: y\ngeneric: [x]\nrandom: [intercept]":                "no intercepts",
		"family: probit\noutcome: y\nvariables: [x]\nrandom: [x]":                        "set family to mnp or ranked",
		"alternatives: [a, b, c, d, e, f]\nchoice: y\nspecific: [x, z, w]\nrandom: [x, z, w]\nrandom_covariance: full": "at most 16",
	} {
		if _, err := model.Parse([]byte(text), "m.yaml"); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "m.yaml:") {
			t.Errorf("%s\ngives %v, want %s", text, err, want)
		}
	}
}
