"""The one simulation engine behind every unit-level method."""
