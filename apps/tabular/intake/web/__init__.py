"""The pages and API routes of every kind of file."""
