"""Checks of every page and API route at once, on the demo. New routes are covered without a change here."""
