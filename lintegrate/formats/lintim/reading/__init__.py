"""From LinTim's files to an instance and a plan. `formats.dataset` is the way in."""
