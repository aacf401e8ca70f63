"""Benchmarking of any method's estimates to figures for larger areas."""
