"""LinTim's settings and files."""
