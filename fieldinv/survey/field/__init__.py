"""The session that drives an instrument, for the app and `acquire` alike."""
