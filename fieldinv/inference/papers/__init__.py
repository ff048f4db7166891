"""The papers' other searches and samplers. The default path is in the folder above."""
