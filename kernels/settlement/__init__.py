"""Settlement of a column of soft ground against time, with drains, staged fill and creep.

Lengths are in m, stresses in kPa and times in days. Compressibilities are in 1/kPa.
"""
