"""Many records along a road: the store, the rules and steps of a survey, and reanalysis."""
