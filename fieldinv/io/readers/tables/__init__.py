"""What the cells of a table mean: loads, sensors, stations and cores."""
