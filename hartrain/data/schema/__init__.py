"""What a file's columns are: which sensor, axis and unit, and which is the time."""
