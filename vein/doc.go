// Package vein turns near-infrared captures of a finger into patterns.
//
// An Extractor finds the finger's edges, straightens the band between them and
// marks its dark lines. It takes raw frames and ready-cropped images of any
// resolution, with the finger horizontal or vertical, and guesses which it was
// given. For a known sensor, WithLayout and WithOrientation are safer than the
// guess; a vertical finger in a square crop needs WithOrientation. Captures of
// one finger must point the same way and show about the same part of it.
//
// Blank, saturated and featureless images are refused with the reason. That is
// no test of liveness: a print of veins passes, and so do some photographs.
//
// The same pixels give the same patterns on every platform.
package vein
