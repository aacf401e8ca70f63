"""What a run works with: its context, cache, threads and cluster."""
