"""Files in and out: readers, exports and the report."""
