"""`geosweep doctor`."""

import os
import shutil
import subprocess
from importlib.metadata import distributions
from typing import Annotated

import typer

from sweep.cli.options import Device, Plugins, start
from sweep.cli.output import harmless
from sweep.core.errors import RunError

_SMI = ["--query-gpu=name,driver_version,memory.total", "--format=csv,noheader"]


def doctor(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[MODEL]...", help="Default: every model.")
    ] = None,
    device: Device = "auto",
    plugin: Plugins = None,
) -> None:
    """Show versions and devices, and check each model on the device against the CPU."""
    start(device, None, plugin)
    from dask.system import CPU_COUNT

    from sweep.analysis.trials import TOLERANCES, try_model
    from sweep.core.registry import get_model, model_names
    from sweep.core.units import format_bytes
    from sweep.engine import devices
    from sweep.engine.options import Options
    from sweep.io.cube.header import package_versions

    Options(device=device)
    models = [get_model(name) for name in names or model_names()]
    print("Versions ", ", ".join(f"{name} {v}" for name, v in package_versions().items()))
    print(f"CPU       {CPU_COUNT} cores")
    gpus = [] if device == "cpu" else devices.visible_gpus()
    for gpu in gpus:
        print(f"GPU       {gpu.name}, {format_bytes(gpu.memory or 0)} for JAX")
    if not gpus:
        print("GPU      ", harmless(f"not used: {why_no_gpu(device)}"))
        if device == "gpu":
            raise RunError("there is no GPU to check.")

    chosen, width = "gpu" if gpus else "cpu", max(len(model.name) for model in models)
    headers = ["Points/s", "x CPU", *TOLERANCES] if gpus else ["Points/s", "float32"]
    print("\nThe last columns are the greatest difference from the CPU's float64, over the peak.")
    print("Model".ljust(width), *(header.rjust(9) for header in headers))
    faults = []
    for model in models:
        trial = try_model(model, chosen)
        found = {name: f"{value:.0e}" for name, value in (trial.differences or {}).items()}
        if trial.points:
            found["Points/s"] = f"{trial.points / trial.seconds:.1e}"
            found["x CPU"] = f"{trial.cpu_seconds / trial.seconds:.2f}"
        cells = (found.get(header, "-").rjust(9) for header in headers)
        verdict = harmless(f" FAILED: {trial.fault}" if trial.fault else " ok")
        print(model.name.ljust(width), *cells, verdict, flush=True)
        faults += [model.name] * bool(trial.fault)
    if faults:
        instead = " Run those with --device cpu." * bool(gpus)
        raise RunError(f"{', '.join(faults)} failed on the {chosen}.{instead}")
    print("\nEach model agrees with the CPU." if gpus else "\nEach model runs on the CPU.")


def why_no_gpu(device: str) -> str:
    """The first thing to put right."""
    from sweep.core.platforms import start_fault

    if device == "cpu":
        return "--device cpu was given."
    platforms, visible = map(os.environ.get, ("JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES"))
    if platforms and not {"cuda", "gpu", "rocm"} & {*platforms.split(",")}:
        return f'JAX_PLATFORMS is "{platforms}". Unset it.'
    if visible in ("", "-1"):
        return f'CUDA_VISIBLE_DEVICES is "{visible}", which hides every GPU. Unset it.'
    card, installed = _card(), (d.name or "" for d in distributions())
    plugins = any(name.replace("_", "-").startswith("jax-cuda") for name in installed)
    if card and not plugins:
        return (
            f"the driver shows {card}, but JAX lacks CUDA support. Install geosweep[cuda]: in its "
            "clone, pip install '.[cuda]'. That needs Linux, or WSL on Windows."
        )
    driver = f"The driver shows {card}." if card else "No NVIDIA driver answers to nvidia-smi."
    if fault := start_fault():
        return f"JAX could not start it: {fault}. {driver}"
    return f"JAX finds none. {driver}"


def _card() -> str:
    """The first NVIDIA card, with its driver's version and its memory."""
    if not (program := shutil.which("nvidia-smi")):
        return ""
    try:
        asked = subprocess.run([program, *_SMI], capture_output=True, text=True, timeout=20)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "" if asked.returncode else asked.stdout.partition("\n")[0].strip()
