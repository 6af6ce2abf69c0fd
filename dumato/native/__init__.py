"""Compiling C++ on first use. Both graphs and backends stand on this."""
