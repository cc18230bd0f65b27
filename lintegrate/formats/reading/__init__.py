"""Files to `transit` objects. `formats.dataset` is the way in."""
