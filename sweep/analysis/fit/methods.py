"""The job that a fit's config describes, by its method."""

from sweep.analysis.fit.job import FitJob
from sweep.analysis.fit.problem import read_problem
from sweep.config.document import Document


def read(document: Document) -> FitJob:
    problem = read_problem(document)
    if problem.sampling is None:
        return FitJob(problem)
    from sweep.analysis.fit.bayes.job import BayesJob

    return BayesJob(problem, problem.sampling)
