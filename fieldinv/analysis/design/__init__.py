"""From moduli to a decision: how much traffic a road will carry, and how much asphalt it needs."""
