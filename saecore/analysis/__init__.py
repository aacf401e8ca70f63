"""The description of one job. Each family of methods declares its settings in a module here."""
