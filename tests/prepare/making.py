"""Runs recipes on DataFrames and files, for the tests."""

import contextlib
import tempfile

import pandas as pd
import pytest

from saecore import InputError
from saecore.analysis import recipes_in
from saecore.prepare import inputs_for, preview
from saecore.runtime import Cache
from saecore.tables.frames import Frame


@contextlib.contextmanager
def inputs(recipes, folder=".", cache=None, threads=None, **frames):
    named = {name: Frame(name, pd.DataFrame(frame)) for name, frame in frames.items()}
    with tempfile.TemporaryDirectory() as own, contextlib.closing(Cache(cache or own)) as store:
        yield inputs_for(recipes_in({"prepare": recipes}, folder=folder), store, named, threads)


def prepared(data, *steps, recipe=None, **frames):
    """All the rows that some steps make of a table."""
    recipes = {"out": {"table": "data", "steps": list(steps), **(recipe or {})}}
    with inputs(recipes, data=data, **frames) as found:
        return preview("out", found, rows=10**6, whole=True)


def cells(table):
    return table.head.to_dict("list")


def found(table):
    """Each finding's count, by its code."""
    return {each.code: each.count for step in table.accounts for each in step.findings}


def finding(table, code):
    return next(each for step in table.accounts for each in step.findings if each.code == code)


def refused(code, data, *steps, **more):
    with pytest.raises(InputError) as caught:
        prepared(data, *steps, **more)
    assert caught.value.code == code, caught.value
    return str(caught.value)
