"""Names for uploads: safe on every system, still recognisable, and never one that is taken."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence

SHAPEFILE_PARTS = frozenset(
    {".shp", ".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml"}
)
# Windows allows 260 characters for the whole path.
LONGEST_STEM_BYTES = 90

_SUFFIX = re.compile(r"(\.shp\.xml|(\.[a-z]{3,4})?\.(gz|zip)|\.[a-z0-9]{1,10})$", re.I | re.A)
_FORBIDDEN = re.compile(r'[<>:"|?*]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.I)


def split_name(name: str) -> tuple[str, str]:
    """A name's stem and suffix; ``.csv.gz`` is one suffix."""
    found = _SUFFIX.search(name)
    return (name[: found.start()], found.group()) if found else (name, "")


def safe_name(name: str) -> str:
    """The last part of a path, without what some file system would refuse or misread."""
    name = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    name = "".join(char if char.isprintable() else " " for char in _FORBIDDEN.sub("_", name))
    stem, suffix = split_name(name.rstrip(". "))
    stem = stem.encode()[:LONGEST_STEM_BYTES].decode(errors="ignore").strip(". ") or "file"
    return ("_" if _DEVICE.match(stem) else "") + stem + suffix.lower()


def is_plain(name: str) -> bool:
    """Whether a name can only mean a file or folder inside the folder that it is joined to."""
    odd = _FORBIDDEN.search(name) or _DEVICE.match(name) or re.search(r"[/\\]|[. ]$", name)
    return 0 < len(name.encode()) < 256 and name.isprintable() and not odd


def family(name: str) -> str:
    """What the names of one file, or of the parts of one shapefile, have in common."""
    stem, suffix = split_name(name.casefold())
    return f"{stem}.shp" if suffix in SHAPEFILE_PARTS else stem + suffix


def joined_names(wanted: Sequence[str], parts: Sequence[str]) -> list[str]:
    """The names under which files complete a shapefile's ``parts``; none for other files."""
    if not parts or split_name(parts[0])[1] not in SHAPEFILE_PARTS:
        return []
    stem = split_name(parts[0])[0]
    own = {family(f"{each}.shp") for each in (stem, re.sub(r" \(\d+\)$", "", stem))}
    names = [stem + split_name(safe_name(name))[1] for name in wanted]
    # New shapes are a new shapefile, which the old attributes may not fit.
    anew = f"{stem}.shp" in names and f"{stem}.shp" in parts
    return names if not anew and all(family(safe_name(name)) in own for name in wanted) else []


def free_names(wanted: Sequence[str], taken: Iterable[str]) -> list[str]:
    """Safe, unused names for files that arrive together.

    The parts of a shapefile get one stem, and never join the parts of an earlier one.
    """
    families = {family(name) for name in taken}
    stems: dict[str, str] = {}
    names: list[str] = []
    for name in map(safe_name, wanted):
        stem, suffix = split_name(name)
        group = family(name)
        if group not in stems or stems[group] + suffix in names:
            numbered = (f"{stem} ({number})" for number in itertools.count(2))
            stems[group] = next(
                candidate
                for candidate in itertools.chain([stem], numbered)
                if family(candidate + suffix) not in families
            )
            families.add(family(stems[group] + suffix))
        names.append(stems[group] + suffix)
    return names
