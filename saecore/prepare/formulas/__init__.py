"""Formulas: parsed into a checked tree, then built into DuckDB expressions."""
