"""The nested-error model on arrays: its fits, transformations and laws of error."""
