"""`method = "bayes"`: draws from the posterior of each fit.

    least squares -> posterior -> tempering -> chains -> mixing -> summary -> cube

Only the model is compiled (`program`), for a block of places in one group. The sampler is NumPy,
with a stream of random numbers for each group, so no draw depends on how the groups are shared out.
"""
