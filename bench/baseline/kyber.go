package baseline

import (
	_ "unsafe" // for go:linkname

	_ "github.com/cloudflare/circl/pke/kyber/kyber512" // links the package named below
)

// KyberButterflies is the work of one Kyber transform: 7 stages of 128.
const KyberButterflies = 7 * 128

// KyberPolynomial holds coefficients modulo 3329, none larger than that in size.
type KyberPolynomial [256]int16

// CIRCL keeps its transforms internal, so they are reached by name. go.mod pins
// the version, and a test checks that they are what they are taken for.

// KyberInverse is CIRCL's inverse NTT in place, in AVX2 where the CPU has that.
//
//go:linkname KyberInverse github.com/cloudflare/circl/pke/kyber/internal/common.(*Poly).InvNTT
func KyberInverse(p *KyberPolynomial)
