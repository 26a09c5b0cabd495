"""Users' layers and tables, read into networks and cells."""
