"""Axisymmetric finite elements, explicit in time, for layers that may dip (Hadidi ch. 5 and 7). Private."""
