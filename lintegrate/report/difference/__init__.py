"""The page of `diff`."""
