"""Panels drawn in character cells. Private."""
