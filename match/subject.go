package match

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/cirfmatch/cirfmatch/cirf"
	"github.com/cirfmatch/cirfmatch/ntt"
)

const (
	// MaxFingers is the most fingers in a subject or a probe.
	MaxFingers = 10
	// MaxVariants is the most variants of a probe's finger, beside its pattern.
	MaxVariants = 8

	// In bytes of UTF-8.
	maxIDLen        = 256
	maxFingerLen    = 64
	maxExtractorLen = 1024
)

// Subject is one person, protected for enrolment. Without the key it reveals
// only its ID, its fingers' names and how it was made.
//
// Do not change its fields. The engine has no key to notice that with, and every
// search that scores such a subject fails with [cirf.ErrImpossible] until it is deleted.
type Subject struct {
	ID        string
	KeyID     KeyID
	Settings  Settings
	Extractor string // see [cirf.Finger]
	Records   []Record
}

// Record is one finger of a subject, under filters that the key derives from
// the nonce, the subject's ID and the finger's name.
type Record struct {
	Finger   string
	Nonce    [16]byte
	Template []int16
	Sketch   []int16
}

// NormalizeID returns the one spelling of an ID that galleries store: Unicode
// NFC. An ID is 1 to 256 bytes of UTF-8 with no control characters; others give
// [ErrInvalid]. The engine and the key holder call it on every ID they are given.
func NormalizeID(id string) (string, error) {
	if id == "" {
		return "", fmt.Errorf("%w: the ID is empty", ErrInvalid)
	}
	return normalize("ID", id, maxIDLen)
}

// NormalizeFinger is [NormalizeID] for a finger's name, of 0 to 64 bytes.
func NormalizeFinger(name string) (string, error) {
	return normalize("finger name", name, maxFingerLen)
}

func normalize(what, text string, limit int) (string, error) {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("%w: %s %.40q must be UTF-8 with no control characters", ErrInvalid, what, text)
	}
	if text = norm.NFC.String(text); len(text) > limit {
		return "", fmt.Errorf("%w: %s %.40q... is over %d bytes", ErrInvalid, what, text, limit)
	}
	return text, nil
}

// checkNormal refuses text that would have to be respelled. Filters are bound to
// the spelling, so only the key holder may change it.
func checkNormal(what, text string, limit int) error {
	normal, err := normalize(what, text, limit)
	if err == nil && normal != text {
		return fmt.Errorf("%w: %s %q is not in Unicode NFC", ErrInvalid, what, text)
	}
	return err
}

// checkFingers refuses names that do not tell the fingers of a subject or probe apart.
func checkFingers(names []string) error {
	if len(names) < 1 || len(names) > MaxFingers {
		return fmt.Errorf("%w: %d fingers, where 1 to %d are allowed", ErrInvalid, len(names), MaxFingers)
	}
	for i, name := range names {
		switch err := checkNormal("finger name", name, maxFingerLen); {
		case err != nil:
			return err
		case name == "" && len(names) > 1:
			return fmt.Errorf("%w: each of several fingers needs a name", ErrInvalid)
		case slices.Contains(names[:i], name):
			return fmt.Errorf("%w: finger %q is given twice", ErrInvalid, name)
		}
	}
	return nil
}

func (s *Subject) fingers() []string {
	names := make([]string, len(s.Records))
	for i := range s.Records {
		names[i] = s.Records[i].Finger
	}
	return names
}

// Validate checks all that can be checked without the key. Its errors wrap
// [ErrInvalid], and [cirf.ErrRange] for a coefficient out of range.
func (s *Subject) Validate() error {
	if s == nil || s.ID == "" || s.KeyID == (KeyID{}) {
		return fmt.Errorf("%w: a subject needs an ID and a key; make it with a key holder", ErrInvalid)
	}
	if err := checkNormal("ID", s.ID, maxIDLen); err != nil {
		return err
	}
	settings, err := s.Settings.Resolve()
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	err = errors.Join(err, checkNormal("extractor", s.Extractor, maxExtractorLen), checkFingers(s.fingers()))
	for i := 0; i < len(s.Records) && err == nil; i++ {
		r := &s.Records[i]
		err = errors.Join(checkStored(Templates, r.Template, settings), checkStored(Sketches, r.Sketch, settings))
	}
	if err != nil {
		return fmt.Errorf("subject %q: %w", s.ID, err)
	}
	return nil
}

func checkStored(part Part, a []int16, s Settings) error {
	if len(a) != part.len(s) {
		return fmt.Errorf("%w: %v have %d coefficients, not %d", ErrInvalid, part, part.len(s), len(a))
	}
	return checkUnits(part, a)
}

// checkUnits refuses records or tokens with a coefficient that is zero or not centred.
func checkUnits(part Part, a []int16) error {
	if least, greatest := ntt.Magnitudes(a); least == 0 || greatest > ntt.Half {
		return fmt.Errorf("%w: %w: those of %v are in ±1..%d", ErrInvalid, cirf.ErrRange, part, ntt.Half)
	}
	return nil
}
