"""Users' files: YAML, tables, posterior draws and assessment outputs."""
