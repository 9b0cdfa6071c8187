"""Closing positions: deadlines, halts, plans and executions."""
