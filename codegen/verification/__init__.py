"""Showing that generated C equals the reference on each board, and measuring what it costs there."""

from codegen.targets.tools import Unavailable
from codegen.verification.capacity import DoesNotFit
from codegen.verification.costs import check_fit, measure, time_by_stage
from codegen.verification.port import verify_port
from codegen.verification.results import Costs, Result, all_passed
from codegen.verification.runner import DEFAULT_BOARDS, verify

__all__ = [
    "DEFAULT_BOARDS",
    "Costs",
    "DoesNotFit",
    "Result",
    "Unavailable",
    "all_passed",
    "check_fit",
    "measure",
    "time_by_stage",
    "verify",
    "verify_port",
]
