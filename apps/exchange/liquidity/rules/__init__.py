"""FSFM order 11-38/pz-n: the list of illiquid securities (§§3-11) and the daily figures (§§16-17, 26)."""
