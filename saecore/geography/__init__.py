"""Boundaries, area codes, levels, periods, domains and neighbours."""
