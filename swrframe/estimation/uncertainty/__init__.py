"""How sure the estimates are, and how far flow strays from a prediction."""
