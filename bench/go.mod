module github.com/cirfmatch/cirfmatch/bench

go 1.26.0

replace github.com/cirfmatch/cirfmatch => ..

require (
	github.com/cirfmatch/cirfmatch v0.0.0
	github.com/cloudflare/circl v1.6.5
	gonum.org/v1/gonum v0.17.0
)

require (
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	golang.org/x/sys v0.51.0 // indirect
)
