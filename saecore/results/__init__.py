"""Estimates with their uncertainty, grades, ranks, checks as data, and their storage."""
