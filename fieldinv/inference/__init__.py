"""Searches and samplers for any forward function. Private but for what `fieldinv` exports."""
