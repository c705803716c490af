package tier

import "testing"

func TestTheCapNeverRaises(t *testing.T) {
	for name, limit := range map[string]Tier{"": AVX512VNNI, "avx512": AVX512VNNI, "avx512bw": AVX512, "AVX2": AVX2, "generic": Generic} {
		for cpu := Generic; cpu <= AVX512VNNI; cpu++ {
			if got, err := capped(cpu, name); got != min(cpu, limit) || err != nil {
				t.Errorf("%v capped at %q is %v, %v", cpu, name, got, err)
			}
		}
	}
	if got, err := capped(AVX512, "sse9"); got != Generic || err == nil {
		t.Errorf("an unknown name gives %v, %v", got, err)
	}
}
