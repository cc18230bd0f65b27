"""LinTim, TimPassLib and PESPlib files to and from `transit` objects."""
