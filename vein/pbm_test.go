package vein_test

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/vein"
)

func TestPBMRoundTrip(t *testing.T) {
	for _, description := range []string{"", "miura/1,layout=raw", "my own, 2"} {
		want := cirf.Finger{Pattern: extract(t, new(vein.Extractor), small(1)).Pattern, Extractor: description}
		var file bytes.Buffer
		if err := vein.WritePBM(&file, want); err != nil {
			t.Fatal(err)
		}
		got, err := new(vein.Extractor).Read(&file)
		if err != nil || !reflect.DeepEqual(got, &vein.Result{Finger: want, Quality: 1}) {
			t.Errorf("%q: got %v, %v", description, got, err)
		}
	}
	if vein.WritePBM(io.Discard, cirf.Finger{Extractor: "two\nlines"}) == nil {
		t.Error("a description broke out of its comment")
	}
}

func TestReadPlainPBM(t *testing.T) {
	pixels := strings.Repeat("0", 64+2) + "1" + strings.Repeat("0", 64*31-3)
	var want cirf.Pattern
	want.Set(1, 2, true)
	for header, description := range map[string]string{
		"P1\n64 32\n":                               "",
		"P1\n# by an editor\n64 32\n":               "",
		"P1\r\n#a\r\n#extractor  x/1 \r\n64 32\r\n": "x/1",
		"P1 64 32 # extractor ridge/1\n":            "ridge/1",
	} {
		got, err := new(vein.Extractor).Read(strings.NewReader(header + pixels))
		if err != nil || got.Pattern != want || got.Extractor != description {
			t.Errorf("%q: got %v, %v", header, got, err)
		}
	}
	for file, want := range map[string]error{"P1 64 32 0": vein.ErrCorrupt, "hello": vein.ErrFormat, "P1 32 64 " + pixels: vein.ErrSaturated} {
		if _, err := new(vein.Extractor).Read(strings.NewReader(file)); !errors.Is(err, want) {
			t.Errorf("%.10q: got %v, want %v", file, err, want)
		}
	}
}
