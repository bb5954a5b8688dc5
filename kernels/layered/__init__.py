"""Surface loads on layered elastic ground, by integral transforms."""
