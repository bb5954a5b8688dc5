"""What everything else stands on: declarations, the study, and the model as a JAX function."""
