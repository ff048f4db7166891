"""What every layer needs and that knows nothing of pavements: errors, units, text, threads and files."""
