"""One module for each subcommand of ``saemap``."""
