"""A smooth footing, rigid or bending, on layered elastic ground."""
