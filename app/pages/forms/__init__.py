"""Forms made from the settings' declarations. Every change is saved in the draft at once."""

from .fields import field
from .form import Form
from .saving import SHOWN_VALUES, check_shown
from .sections import file_card, section_card, settings_form

__all__ = [
    "SHOWN_VALUES",
    "Form",
    "check_shown",
    "field",
    "file_card",
    "section_card",
    "settings_form",
]
