"""Reads text tables however people saved them: encodings, separators, headers and numbers."""
