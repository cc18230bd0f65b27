"""The parts of `exporting.export_gtfs`: the trips of a day, their blocks, dates and labels, and the tables."""
