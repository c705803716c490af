package field

import (
	"math"
	"testing"
)

func TestConstants(t *testing.T) {
	if P*PInv&0xffff != 1 || R != 5049 {
		t.Error("the Montgomery constants are wrong")
	}
	for _, n := range []int{32, 64} {
		if Root(n, n/2) != -1 || Mul(Root(n, 1), Root(n, -1)) != 1 {
			t.Errorf("the root of order %d has another order", n)
		}
	}
}

func TestEveryResidue(t *testing.T) {
	for x := int16(-Half); x <= Half; x++ {
		if x != 0 && Mul(x, Inverse(x)) != 1 {
			t.Fatalf("%d times its inverse is not 1", x)
		}
		for _, k := range []int32{0, 1, -1, math.MaxInt32/P - 1<<15 - 1, math.MinInt32/P + 1<<15 + 1} {
			wide := int32(x) + k*P
			if Centre(wide) != x || Centre(Montgomery(wide)*R) != x {
				t.Fatalf("%d does not reduce to %d", wide, x)
			}
		}
	}
}
