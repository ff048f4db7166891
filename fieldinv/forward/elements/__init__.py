"""Axisymmetric finite elements, explicit in time, for layers that may dip (Hadidi ch. 5 and 7). Private.

The elements are quadrilaterals of order 4 with a diagonal mass (`grid`), in rows that follow the interfaces
(`mesh`), stepped by central differences (`stepping`). Maxwell arms carry each layer's damping. Beyond the
sensors the elements grow and damp the waves too short for them, and dashpots take the rest (`model`).
"""
