"""What a fitted unit-level model says of itself: diagnostics and warnings."""
