"""Back-analysis: fitting any continuous parameter of any model to measurements.

    config -> problem -> job -> search -> assessment -> cube

Only the model (`predictor`) and the optimisers' steps (`steps`) are compiled. The loop round them
is NumPy, so a start that has finished costs nothing while slower ones carry on.
"""
