"""The tasks of a sweep: compute each block of a tile, and gather what is reduced over them."""

from collections.abc import Mapping
from typing import Any, Self

from sweep.analysis.grid.gathering import Gatherer
from sweep.analysis.grid.planning import block_bytes, pieces_of_task, plan_sweep
from sweep.config.document import Document
from sweep.config.resolve import Rules, resolve
from sweep.core.sweeps import Sweep
from sweep.core.variables import Coordinate, coordinates, data_variables
from sweep.engine.budget import Budget
from sweep.engine.job import Emit, Job, Part
from sweep.io.cube.plan import Plan


class SweepJob(Job):
    kind = "sweep"
    extends = True

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.model, self.config = sweep, sweep.study.model.name, sweep.resolved
        self.precision, self.compression = sweep.precision, sweep.compression
        self.plan, self.variables = plan_sweep(sweep), data_variables(sweep)
        self.doubts, self.pieces = sweep.doubts, pieces_of_task(sweep, self.plan)
        study, self.geometry = sweep.study, sweep.study.model.full_geometry
        self.in_turn = study.in_turn
        self.seconds = study.points * sum(work.seconds for work in study.work)

    @classmethod
    def read(cls, document: Document) -> Self:
        return cls(resolve(Rules(document)))

    def coordinates(self) -> Mapping[str, Coordinate]:
        return coordinates(self.sweep.study)

    def digest(self) -> str:
        return self.sweep.digest()

    def replanned(self, plan: Plan) -> Self:
        job = super().replanned(plan)
        job.pieces = pieces_of_task(self.sweep, plan)
        return job

    def on_gpu(self, budget: Budget) -> Self:
        return self.replanned(plan_sweep(self.sweep, budget))

    def declared_bytes(self) -> float:
        return block_bytes(self.sweep, self.plan, bool(self.gpu))

    def compiled_bytes(self) -> int | None:
        needed: int | None = self.program.bytes
        return needed

    def build(self, device: Any) -> Any:
        from sweep.analysis.grid.program import Program

        return Program(self.sweep, self.plan, device, bool(self.gpu)).compile()

    def compute(self, task: int, emit: Emit) -> set[str]:
        gatherer = self.joiner()
        return gatherer.finish(task, gatherer.gather(task, self.plan.blocks(task), emit), emit)

    def compute_piece(self, task: int, piece: int, emit: Emit) -> Part:
        return self.joiner().gather(task, self.plan.blocks(task, piece, self.pieces), emit)

    def joiner(self) -> Gatherer:
        from sweep.analysis.grid.program import Program

        return Gatherer(self.program or Program(self.sweep, self.plan), self.variables)
