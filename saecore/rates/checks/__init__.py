"""Diagnostics of rate maps, computed from the problem and the methods' outputs."""
