"""What everything else stands on: declarations, the study, and the model as a JAX function."""

import time

VERSION = "0.1.0"
# When this process began to load geosweep.
LOADED = time.time()
