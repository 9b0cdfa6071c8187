"""The SPCEX index methodology as plain functions. Its clauses have no numbers, so each is named by its section."""
