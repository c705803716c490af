//go:build !amd64 || purego

package tier

func detect() Tier { return Generic }

// HasAES reports whether the kernels may use AES-NI.
func HasAES() bool { return false }

// HasVAES reports whether they may use AES on whole vectors.
func HasVAES() bool { return false }
