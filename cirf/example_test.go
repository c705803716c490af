package cirf_test

import (
	"fmt"
	"log"

	"github.com/cirfmatch/cirfmatch/cirf"
)

func Example() {
	var enrolled, probe cirf.Pattern
	for col := range 20 { // one vein, captured twice
		enrolled.Set(10+col/4, 20+col, true)
		probe.Set(12+col/4, 17+col, col != 5)
	}
	shifts, filter := cirf.DefaultShifts(), cirf.NewFilter()
	template, err := cirf.Protect(&enrolled, shifts, filter)
	if err != nil {
		log.Fatal(err)
	}
	query, err := cirf.NewQuery(&probe, filter)
	if err != nil {
		log.Fatal(err)
	}

	// From here on, neither the filter nor a pattern is needed.
	scorer, err := cirf.NewScorer(shifts, query)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(scorer.Align(template))
	// Output: 1 {2 -3} <nil>
}
