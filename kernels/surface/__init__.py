"""Closed-form stresses under surface loads on homogeneous elastic ground."""
