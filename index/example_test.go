package index_test

import (
	"fmt"
	"log"

	"github.com/cirfmatch/cirfmatch/index"
)

func ExampleParse() {
	kind, err := index.Parse("lowrank,bmf")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(kind, "takes", 2*kind.SketchLen(), "bytes a finger")
	// Output: lowrank,rank=2,bmf takes 384 bytes a finger
}
