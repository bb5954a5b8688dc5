"""What can be asked of a model or a cube. An analysis that stores a cube has a record here."""

from pkgutil import resolve_name
from typing import Any, NamedTuple

from sweep.config.document import ConfigSource, Document, read_document
from sweep.core.errors import InputError, located


class Analysis(NamedTuple):
    """`job` names a `Job`, which lists the result variables and is imported when it is needed.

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
                    raise InputError(
                        f"{other.table}: this config describes a {kind}. "
                        f"Use `geosweep {other.command}`."
                    )
            job = resolve_name(self.job).read(document)
        job.config_file, job.data_files = document.path, document.data_files
        return job


SWEEP = Analysis("sweep.analysis.grid.job:SweepJob", "run", "Parametric sweep")
FIT = Analysis("sweep.analysis.fit.job:FitJob", "fit", "Back-analysis", "data")
SENSITIVITY = Analysis(
    "sweep.analysis.sensitivity.job:SensitivityJob", "sensitivity", "Sensitivity study"
)
# By the `kind` of their cubes.
ANALYSES = {"sweep": SWEEP, "fit": FIT, "sensitivity": SENSITIVITY}
