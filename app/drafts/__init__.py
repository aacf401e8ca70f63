"""An analysis while it is being put together: its settings, its files and first guesses."""
