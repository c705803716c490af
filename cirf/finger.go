package cirf

// Finger is what one capture of one finger gives, ready to enrol or to probe with.
type Finger struct {
	// Name tells a subject's fingers apart, such as "left-index". A finger that
	// comes alone may have none; it is then compared with every finger of the
	// other side, and the best counts.
	Name string
	// Pattern is the one that is enrolled, and that the index searches for.
	Pattern Pattern
	// Variants show the finger in other poses. A probe's distance is the least
	// over Pattern and these. They are never enrolled.
	Variants []Pattern
	// Extractor describes what made the patterns, so that a gallery can refuse
	// those made another way. It is empty for patterns of unknown origin.
	Extractor string
}
