"""Estimates with their uncertainty, grades, ranks, checks as data, and their storage."""

from .checks import AreaChart, Chart, Check, Layer
from .csv_text import estimates_csv
from .doubts import Doubt
from .estimates import Estimates, Floats
from .folder import OutputFolder, input_paths
from .output import AREA_LEVEL, TOTAL_LEVEL, Indicator
from .result import RESULT_FILES
from .schemes import reasons_of_cv
from .storage import Outcome, check_from_json, write_json

__all__ = [
    "AREA_LEVEL",
    "RESULT_FILES",
    "TOTAL_LEVEL",
    "AreaChart",
    "Chart",
    "Check",
    "Doubt",
    "Estimates",
    "Floats",
    "Indicator",
    "Layer",
    "Outcome",
    "OutputFolder",
    "check_from_json",
    "estimates_csv",
    "input_paths",
    "reasons_of_cv",
    "write_json",
]
