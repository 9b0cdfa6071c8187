"""FSFM order 09-45/pz-n on derivatives and repo in funds. Clause numbers are those of its regulation."""
