"""Files: stored cubes, and users' tables."""
