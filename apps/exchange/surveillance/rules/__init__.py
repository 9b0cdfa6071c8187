"""FSFM order 11-38/pz-n: thresholds (§§18-19, 22-25) and the tests of a deviation (§§13-15, 20-21)."""
