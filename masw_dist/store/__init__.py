"""The run folder: its manifest and shards, their verification, and DuckDB views of them."""
