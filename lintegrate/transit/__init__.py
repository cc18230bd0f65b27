"""The data of public transport planning: what is given and what is decided. All of it is frozen."""
