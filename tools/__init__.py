"""Scripts that keep generated files up to date. Run each as ``python -m tools.<name>``."""
