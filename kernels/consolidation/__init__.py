"""Biot consolidation of layered ground by finite elements, in kPa, m and days.

Stress is held as (p, q1, q2, q3) and strain as the four measures that do work on them:

    p  = (sigma_x + sigma_y + sigma_z)/3        eps_x + eps_y + eps_z
    q1 = sigma_z - (sigma_x + sigma_y)/2        (2 eps_z - eps_x - eps_y)/3
    q2 = sqrt(3) (sigma_x - sigma_y)/2          (eps_x - eps_y)/sqrt(3)
    q3 = sqrt(3) tau_xz                         gamma_xz/sqrt(3)

The deviator stress q is then the length of (q1, q2, q3), elasticity is diagonal (K, 3G, 3G, 3G),
and a state at rest has only p and q1. In axisymmetry y is the hoop direction.
"""
