"""The nested-error model on arrays: its fits, transformations and error distributions."""
