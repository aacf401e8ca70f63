"""Comparison of methods by repeated sampling."""
