"""Reading tables and boundaries, and matching their area codes."""
