"""The nouns: a record, a plan, the layers under a place, and a result."""
