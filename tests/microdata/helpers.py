"""Small synthetic surveys and censuses, and contexts over them."""

from pathlib import Path

import numpy as np
import pandas as pd

from saecore.analysis.document import Analysis
from saecore.runtime.context import Context

ROOFS = np.array(["concrete", "thatch", "tile"])


def synthetic(seed=0, areas=12, households=150, sampled=9):
    """A census with true income, and a clustered sample of its first areas."""
    rng = np.random.default_rng(seed)
    rows = areas * households
    area = np.repeat(np.arange(1, areas + 1), households)
    census = pd.DataFrame(
        {
            "hh": np.arange(1, rows + 1),
            "district": area,
            "province": np.where(area % 2, "north", "south"),
            "ea": area * 100 + rng.integers(0, 6, rows),
            "persons": rng.integers(1, 7, rows),
            "school": rng.integers(0, 16, rows),
            "rooms": rng.integers(1, 6, rows),
            "roof": rng.choice(ROOFS, rows),
            "zone": rng.choice(["rural", "urban"], rows),
        }
    )
    effect = 0.08 * census["school"] - 0.4 * (census["roof"] == "thatch")
    noise = rng.normal(0, 0.15, areas)[area - 1] + rng.normal(0, 0.4, rows)
    income = np.exp(5 + effect + noise).round(2)
    survey = census.assign(income=income, factor=rng.uniform(2, 6, rows).round(3))
    survey = survey[(area <= sampled) & (rng.random(rows) < 0.35)].reset_index(drop=True)
    return survey, census


def settings_for(folder, survey, census=None, **changes):
    """An analysis of some frames. A frame under ``file`` is saved; ``None`` removes a key."""
    settings = {
        "methods": ["direct"],
        "survey": {"file": survey, "area": "district", "welfare": "income", "weight": "factor"},
        "indicators": {"line": 200.0},
    }
    settings["survey"] |= {"size": "persons"}
    if census is not None:
        settings["census"] = {"file": census, "area": "district", "size": "persons"}
    for key, change in changes.items():
        key = key.removesuffix("_keys")
        settings[key] = settings.get(key, {}) | change if isinstance(change, dict) else change
    Path(folder).mkdir(exist_ok=True)
    return _saved(settings, Path(folder), "")


def _saved(settings, folder, name):
    if isinstance(settings, pd.DataFrame):
        settings.to_csv(folder / f"{name}.csv", index=False)
        return str(folder / f"{name}.csv")
    if isinstance(settings, dict):
        return {
            key: _saved(value, folder, name if key == "file" else key)
            for key, value in settings.items()
            if value is not None
        }
    if isinstance(settings, list):
        return [_saved(item, folder, f"{name}{place}") for place, item in enumerate(settings)]
    return settings


def analysis_for(folder, survey, census=None, **changes):
    return Analysis.from_dict(settings_for(folder, survey, census, **changes))


def context_for(folder, survey, census=None, **changes):
    return Context(analysis_for(folder, survey, census, **changes), Path(folder) / "cache")


def warning(context, code):
    """The text of the one warning with this code."""
    (found,) = [each for each in context.warnings if each.code == code]
    return str(found)
