"""Poverty and inequality indicators."""
