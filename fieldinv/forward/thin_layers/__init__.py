"""The thin-layer method: elements through the depth, exact modes along the surface. Private.

For each frequency: `mesh.stacks_of` gives the layers, `sizing` their elements, `modes` the eigenproblem
and the surface motion, and `derivatives` its Jacobian. Sources: Mashayekh, Kallivokas and Tassoulas
(2018), J. Eng. Mech. 144(11); Lee and Lee (2020).
"""
