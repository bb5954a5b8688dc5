import jax
import jax.numpy as jnp
import numpy as np

from sweep.config.document import Document
from sweep.config.resolve import Rules, resolve
from sweep.core.bounds import Unknown
from sweep.core.model_function import ModelFunction
from sweep.core.results import ResultsFunction


class FreeForce(Rules):
    def unknown(self, name, spec, declared):
        return Unknown(name, *spec) if name == "force" else None


def test_each_point_of_a_chart_takes_its_own_free_values():
    parameters = {"force": [10, 100], "z": [1, 2, 4], "x": [-1, 0, 1], "nu": 0.3}
    reduce = {"peak": {"max": "sigma_z", "over": "x"}}
    config = {"model": "point_load", "parameters": parameters, "reduce": reduce}
    study = resolve(FreeForce(Document(config)))
    with jax.enable_x64(True):
        model = ModelFunction(study.study)
        function = ResultsFunction(study, model, {"z": 1, "x": 3})
        inputs = {name: given.values for name, given in model.inputs.items()}

        def peak(free, z):
            return function(free, inputs | {"z": z[None]}, function.constants)["peak"][0]

        forces, z = jnp.array([[20.0], [50.0], [200.0]]), inputs["z"]
        values, slopes = jax.jit(jax.vmap(jax.value_and_grad(peak)))(forces, z)
    influence = 1.5 / np.pi / z**2
    np.testing.assert_allclose(values, influence * [20, 50, np.nan])
    np.testing.assert_allclose(np.asarray(slopes)[:2, 0], influence[:2])
    assert function.variables["peak"].dims == ("z",)
