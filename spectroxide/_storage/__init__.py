"""Safe, versioned files. They take arrays and dicts, and know nothing of results."""
