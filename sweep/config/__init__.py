"""From a TOML file or a dict to a checked `Sweep`. Nothing here runs a kernel or writes a file."""
