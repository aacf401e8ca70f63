"""Design-based estimates."""
