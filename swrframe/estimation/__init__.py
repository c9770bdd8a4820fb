"""From plain arrays to estimates. `estimate` reads top-down: prepare, search, choose, assess."""
