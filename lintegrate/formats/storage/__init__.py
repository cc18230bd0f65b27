"""Safe writing: a folder is locked for one run, and its files are replaced all or nothing."""
