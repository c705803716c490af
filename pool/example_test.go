package pool_test

import (
	"context"
	"fmt"

	"github.com/cirfmatch/cirfmatch/pool"
)

func ExamplePool_Run() {
	workers := pool.New(0)
	defer workers.Close()

	const records, perBlock = 10_500, 1000
	sums := make([]int, workers.Workers()) // scratch: one for each worker, so no lock
	err := workers.Run(context.Background(), (records+perBlock-1)/perBlock, func(worker, block int) error {
		for i := block * perBlock; i < min(records, (block+1)*perBlock); i++ {
			sums[worker] += i
		}
		return nil
	})

	total := 0
	for _, sum := range sums {
		total += sum
	}
	fmt.Println(total, err)
	// Output: 55119750 <nil>
}
