"""Back-analysis: fitting any continuous parameter of any model to measurements.

    config -> problem -> job -> search -> assessment -> cube

A batch of attempts is compiled with its loop (`program`). Between batches NumPy drops those that
have ended, so they cost nothing while slower ones carry on.
"""
