package match

import (
	"fmt"
	"math"
)

func checkThresholds(thresholds []float64) error {
	if len(thresholds) > MaxFingers {
		return fmt.Errorf("%w: %d thresholds, for at most %d fingers", ErrInvalid, len(thresholds), MaxFingers)
	}
	for _, t := range thresholds {
		if !(t >= 0 && t <= 1) {
			return fmt.Errorf("%w: threshold %v is not a distance from 0 to 1", ErrInvalid, t)
		}
	}
	return nil
}

// strangerDistance is about the mean distance between different fingers, whose
// patterns are half set: under a half, because it is the least over all shifts.
const strangerDistance = 0.42

// threshold returns the one for a subject that has some of the probe's fingers.
func (r *request) threshold(gallery []float64, compared, brought int) float64 {
	thresholds := r.thresholds
	if thresholds == nil {
		thresholds = gallery
	}
	t := thresholds[min(compared, len(thresholds))-1]
	if r.tighten {
		// The spread of a mean over n fingers goes as 1/sqrt(n).
		t = max(0, t-float64(max(0, strangerDistance-t)*(math.Sqrt(float64(brought)/float64(compared))-1)))
	}
	return t
}

// greatestHamming returns the most differing pixels whose distance passes a threshold.
func greatestHamming(threshold float64, pixels int) int {
	h := int(threshold*float64(pixels)) + 1
	for distance(h, pixels) > threshold {
		h--
	}
	return h
}

func distance(hamming, pixels int) float64 { return float64(hamming) / float64(pixels) }

// matchBonus lifts every match above every other merit.
const matchBonus = 1 << 32

// merit orders candidates. Each finger adds its evidence: how far it lies under
// 3/8, which strangers seldom reach. So two good fingers beat one that is a
// little better, and with equal numbers of fingers the order is that of the sum.
func merit(hamming, pixels int, match bool) int64 {
	m := int64(3*pixels - 8*hamming)
	if match {
		m += matchBonus
	}
	return m
}

func isMatch(merit int64) bool { return merit > matchBonus/2 }
