"""Between tables and methods: the survey, the census and their covariates, checked and numeric."""

from .area_design import AreaDesign, area_covariates
from .area_facts import Hierarchy, hierarchy
from .census_file import census, census_lines
from .design import Covariates, Design
from .parents import area_attribute, parent_areas
from .population import Census, CensusBlock
from .sample import Survey
from .survey_file import survey, survey_records
from .unit_design import covariates, covariates_for
from .variables import Constant, Variable

__all__ = [
    "AreaDesign",
    "Census",
    "CensusBlock",
    "Constant",
    "Covariates",
    "Design",
    "Hierarchy",
    "Survey",
    "Variable",
    "area_attribute",
    "area_covariates",
    "census",
    "census_lines",
    "covariates",
    "covariates_for",
    "hierarchy",
    "parent_areas",
    "survey",
    "survey_records",
]
