"""The best values of some parameters that meet requirements, at each point of the axes."""
