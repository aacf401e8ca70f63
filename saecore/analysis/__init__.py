"""The description of one job. Each family of methods declares its settings in a module here."""

from .base import Hints, Section, hints
from .covariates import Derived
from .deprivations import CONTRIBUTION, MPI_CHOICES, Deprivations, exact_weights
from .document import input_files, map_files, parse_toml, portable_path, read_toml, recipes_in
from .faults import expected, explain, is_named, section_in
from .files import READING_KEYS, InputFile, TableFile
from .geography import AreaTable, Boundaries, BoundaryFile, Codes, DigitLevel, Merges
from .logo import embedded_logo, is_embedded
from .prepare import STEP_KEYS, Recipe, Step
from .presentation import MOST_CLASSES, MOST_COMPARED, Classify, MapStyle, MapView, Quality, Sharing
from .rates import Counts, Population
from .records import TOTAL_KEYS, Survey

__all__ = [
    "CONTRIBUTION",
    "MOST_CLASSES",
    "MOST_COMPARED",
    "MPI_CHOICES",
    "READING_KEYS",
    "STEP_KEYS",
    "TOTAL_KEYS",
    "AreaTable",
    "Boundaries",
    "BoundaryFile",
    "Classify",
    "Codes",
    "Counts",
    "Deprivations",
    "Derived",
    "DigitLevel",
    "Hints",
    "InputFile",
    "MapStyle",
    "MapView",
    "Merges",
    "Population",
    "Quality",
    "Recipe",
    "Section",
    "Sharing",
    "Step",
    "Survey",
    "TableFile",
    "embedded_logo",
    "exact_weights",
    "expected",
    "explain",
    "hints",
    "input_files",
    "is_embedded",
    "is_named",
    "map_files",
    "parse_toml",
    "portable_path",
    "read_toml",
    "recipes_in",
    "section_in",
]
