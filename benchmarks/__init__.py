"""Measurements of the installed `lintegrate` command. Run the modules with `python -m` from the project folder."""
