"""Reading users' files: YAML, paths, names, and validation errors in plain words."""
