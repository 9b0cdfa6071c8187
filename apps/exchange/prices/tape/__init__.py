"""Trades and quotes as they are kept: immutable Parquet files, each named by a row in the database."""
