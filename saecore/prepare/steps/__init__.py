"""The steps of recipes. Each takes rows and gives rows, and tells ``Work`` what it found."""
