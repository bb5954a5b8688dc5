"""A smooth rigid disc on layered elastic ground."""
