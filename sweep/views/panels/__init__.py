"""Pictures of cubes.

A cube becomes `Panel`s, which say what is to be drawn but not how. Matplotlib draws them for
`plot`, and a report's script draws the same ones in the browser.
"""
