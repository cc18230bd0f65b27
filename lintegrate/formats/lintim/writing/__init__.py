"""From a plan to the text of LinTim's files. `formats.output` writes that text."""
