"""Backups: one zip file that holds the rows and the stored files, and suits either database."""
