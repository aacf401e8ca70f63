"""Crude and smoothed rates."""
