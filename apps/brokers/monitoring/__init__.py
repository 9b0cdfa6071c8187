"""Revaluing the book, and showing the result."""
