"""Style sheets, icons and scripts that the dashboard serves."""
