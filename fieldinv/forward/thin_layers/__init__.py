"""The thin-layer method: elements through the depth, exact modes along the surface. All of it is private.

`response.thin_layer_compliance` is the simple way in.
"""
