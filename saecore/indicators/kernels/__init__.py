"""Compiled indicators of many simulated populations at once: a row of welfare for each draw."""
