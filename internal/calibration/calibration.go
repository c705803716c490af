// Package calibration holds the decision thresholds measured for the built-in
// extractors, so that a matcher can use them without importing an extractor.
package calibration

import "strings"

// Thresholds returns the default thresholds of an extractor for one, two, three
// and four fingers compared: the greatest distance, averaged over the fingers,
// that counts as a match. Only the method and version at the start of the
// description matter. The result is nil for patterns of any other origin.
func Thresholds(extractor string) []float64 {
	switch method, _, _ := strings.Cut(extractor, ","); method {
	case "ridge/1":
		return []float64{0.27, 0.30, 0.31, 0.32}
	case "miura/1":
		return []float64{0.26, 0.29, 0.30, 0.31}
	}
	return nil
}
