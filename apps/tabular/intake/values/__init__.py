"""Columns of text to typed columns. Clean columns are cast whole; others are cleaned one distinct value at a time."""
