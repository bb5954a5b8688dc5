"""What reliability and design share: conditions, and a search at each point of the axes."""
