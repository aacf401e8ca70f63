"""Multidimensional poverty by any method: who estimates what, and how the figures fit together."""
