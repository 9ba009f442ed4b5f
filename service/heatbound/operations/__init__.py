"""One use case a file. Each loads, decides and saves."""
