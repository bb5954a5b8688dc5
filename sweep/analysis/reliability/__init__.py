"""The probability of a failure, at each point of the axes."""
