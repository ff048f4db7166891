"""Storing an imported file as a survey of its own, since the app does not ask which survey it belongs to."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

from fieldinv.store import Store
from fieldinv.store.imports import Import


class _AnotherFile(Exception):
    """The survey of the file's name holds another file."""


def store_file(store: Store, file: Import) -> list[int]:
    """Returns its records' ids. Two roads' files may share a name, and must not share a survey and a plan."""
    if file.earlier == "replace":  # it goes where the earlier version is
        return store.add_import(file).ids
    tests = {survey.name: survey.test for survey in store.surveys()}
    if tests.get(file.name) in (None, file.records[0].test):
        with suppress(_AnotherFile), store.batch():
            imported = store.add_import(replace(file, survey=file.name))
            if imported.has_namesake and file.earlier != "keep":
                raise _AnotherFile  # which undoes the batch
            return imported.ids
    unused = next(name for number in count(2) if (name := f"{file.name} ({number})") not in tests)
    return store.add_import(replace(file, survey=unused)).ids
