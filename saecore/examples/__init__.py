"""Ready-made analyses, written on demand from data that libpysal ships."""
