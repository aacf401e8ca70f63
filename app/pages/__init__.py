"""The dashboard: one module or folder per screen."""
