"""Salvo: batches of co-simulations, on CPUs and GPUs."""

from salvo._errors import Error, InputError, RunError, StudyWarning
from salvo._evaluator import Evaluator
from salvo._library import VERSION as __version__
from salvo._run import run

__all__ = ["Error", "Evaluator", "InputError", "RunError", "StudyWarning", "__version__", "run"]
