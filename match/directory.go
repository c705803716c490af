package match

// directoryBuilder fills a map of places on a goroutine of its own. In a large
// gallery each entry misses the caches, which would be a fifth of opening it.
type directoryBuilder struct {
	batch   []listing
	batches chan []listing
	done    chan map[string]place
}

type listing struct {
	id string
	at place
}

const listingsPerBatch, batchesInFlight = 2048, 8

// startDirectory expects about so many subjects. Only finish ends the goroutine.
func startDirectory(subjects int) *directoryBuilder {
	b := &directoryBuilder{batches: make(chan []listing, batchesInFlight), done: make(chan map[string]place)}
	go func() {
		places := make(map[string]place, subjects)
		for batch := range b.batches {
			for _, l := range batch {
				places[l.id] = l.at
			}
		}
		b.done <- places
	}()
	return b
}

func (b *directoryBuilder) add(id string, at place) {
	if b.batch = append(b.batch, listing{id, at}); len(b.batch) == listingsPerBatch {
		b.batches <- b.batch
		b.batch = make([]listing, 0, listingsPerBatch)
	}
}

func (b *directoryBuilder) finish() map[string]place {
	b.batches <- b.batch
	close(b.batches)
	return <-b.done
}
