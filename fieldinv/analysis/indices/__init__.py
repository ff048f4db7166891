"""What engineers compute from a drop and from its layers, each with an interval. Private."""
