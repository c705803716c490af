// Package vein turns near-infrared captures of a finger into patterns.
package vein
