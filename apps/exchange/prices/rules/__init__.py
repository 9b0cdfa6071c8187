"""The SPCEX price methodology as plain functions. Section numbers (§) are those of its text."""
