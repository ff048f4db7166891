"""Layers in, surface motion out. Private."""
