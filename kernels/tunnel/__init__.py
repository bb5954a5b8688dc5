"""An unsupported circular tunnel: stress fields, yield, and the overstressed zone.

Lengths are in tunnel radii, and stresses in units of (unit weight x radius).
"""
