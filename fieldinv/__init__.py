"""Pavement layer moduli with honest intervals."""
