"""What can be asked of a model or a cube. An analysis that stores a cube has a record here."""

from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from sweep.config.document import ConfigSource, Document, read_document, with_value
from sweep.core.errors import InputError, located, suggest
from sweep.io.text import find_file


class Analysis(NamedTuple):
    """`job` names a `Job`, or a module that chooses one. It is imported when it is needed.

    An analysis of a model has a config, which its job's `read` takes, and which is told from a
    sweep's by its `table`.
    """

    job: str
    command: str
    title: str
    table: str = ""

    def load(self, source: ConfigSource | Document) -> Any:
        """The job that a config describes, or an `InputError`."""
        document = read_document(source)
        with located(document.path):
            if self.table and self.table not in document.content:
                raise InputError(
                    f"{self.table}: missing. `geosweep {self.command}` needs [{self.table}]. "
                    "A sweep is run with `geosweep run`."
                )
            for kind, other in ANALYSES.items():
                if not self.table and other.table and other.table in document.content:
                    study = " analysis" * (other is RELIABILITY)
                    raise InputError(
                        f"{other.table}: this config describes a {kind}{study}. "
                        f"Use `geosweep {other.command}`."
                    )
            fitted, read = _with_fit(document) if self != FIT else (document, [])
            job = resolve_name(self.job).read(fitted)
            _check_labels(job)
        job.config_file, job.data_files = document.path, [*document.data_files, *read]
        return job


# The workbench loads a config at every change, and its fit need not be made again.
_last_fit: dict[str, Any] = {}


def kind_of(content: Mapping[str, Any]) -> str:
    """Which analysis a config is of. A design may have a [reliability] table too."""
    return next(
        (kind for kind, own in ANALYSES.items() if own.table in content and own.table), "sweep"
    )


def _check_labels(job: Any) -> None:
    if labels := job.config.get("labels"):
        observed = job.config.get("data", {}).get("observed", ())
        known = [*(variable.name for variable in job.variables), *job.coordinates(), *observed]
        for name in sorted(labels.keys() - {*known}):
            raise InputError(f"labels.{name}: there is no such result. {suggest(name, known)}")


def _with_fit(document: Document) -> tuple[Document, list[Path]]:
    """Where the cases name a fit's config, run that. Also the files that it read."""
    cases = document.content.get("cases")
    name = cases.get("file") if isinstance(cases, Mapping) else None
    if not isinstance(name, str | Path) or Path(name).suffix.lower() != ".toml":
        return document, []
    from sweep.engine.runner import Options, run_job

    with located("cases.file"):
        job = FIT.load(path := find_file(document.folder, name))
    if (digest := job.digest()) not in _last_fit:
        _last_fit.clear()
        _last_fit[digest] = run_job(job, None, Options(device="cpu"))
    cube = _last_fit[digest].copy()
    cube.encoding["source"] = str(path)
    return with_value(document, ["cases", "file"], cube), job.data_files


SWEEP = Analysis("sweep.analysis.grid.job:SweepJob", "run", "Parametric sweep")
FIT = Analysis("sweep.analysis.fit.methods", "fit", "Back-analysis", "data")
SENSITIVITY = Analysis(
    "sweep.analysis.sensitivity.job:SensitivityJob", "sensitivity", "Sensitivity study"
)
RELIABILITY = Analysis(
    "sweep.analysis.reliability.job:ReliabilityJob",
    "reliability",
    "Reliability analysis",
    "reliability",
)
DESIGN = Analysis("sweep.analysis.design.job:DesignJob", "design", "Design", "design")
# By the `kind` of their cubes.
ANALYSES = {
    "sweep": SWEEP,
    "fit": FIT,
    "sensitivity": SENSITIVITY,
    "design": DESIGN,
    "reliability": RELIABILITY,
}
