"""Layers whose stiffness depends on their stress, by axisymmetric finite elements around the plate.

`statics` finds the modulus at every point under a load, and `waves` the surface's motion on those moduli. The
mesh is coarse, so they are used only for what they differ by from the same elements with uniform layers, in
which the mesh's error cancels. The layered kernel gives the rest.
"""
