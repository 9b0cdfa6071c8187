"""FSFM order 13-71/pz-n as plain functions. "§" is a clause of its Requirements, "app." one of their appendices."""
