"""Area-level models and benchmarking."""
