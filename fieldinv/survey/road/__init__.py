"""A stored survey along the road: lanes, uniform sections, comparison and chart."""
