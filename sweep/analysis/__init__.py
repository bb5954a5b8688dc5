"""What can be asked of a model or a cube. Each analysis has a package here."""
