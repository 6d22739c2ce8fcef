"""A reader for each outside format, to plain typed records."""
