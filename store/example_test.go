package store_test

import (
	"fmt"
	"log"
	"os"

	"github.com/cirfmatch/cirfmatch/store"
)

func Example() {
	dir, err := os.MkdirTemp("", "gallery")
	if err != nil {
		log.Fatal(err)
	}
	gallery, err := store.Open(dir, store.Create)
	if err != nil {
		log.Fatal(err)
	}
	refs, err := gallery.Commit(store.Batch{
		Meta: &store.Meta{TemplateSize: 8},
		Put:  []store.Subject{{ID: "alice", Records: []store.Record{{Template: []byte("template")}}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	template := make([]byte, 8)
	if err := gallery.ReadTemplate(refs[0][0], template); err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(template), gallery.Close(), os.RemoveAll(dir))
	// Output: template <nil> <nil>
}
