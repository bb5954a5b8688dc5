"""The stored cube: its files, its format, and reading it back."""
