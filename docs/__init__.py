"""The manual, which installs as ``saemap.manual`` so that the dashboard can show it offline."""
