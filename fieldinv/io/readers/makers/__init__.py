"""The files that FWD makers' own programs write."""
