"""Comparing the survey with the census, and selecting covariates. Only ``loaders`` reads files."""
