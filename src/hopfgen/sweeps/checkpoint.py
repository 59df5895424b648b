"""The finished part of a sweep, kept in an SQLite file so that no interruption can spoil it."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path

import numpy as np

from hopfgen.cache import digest
from hopfgen.errors import InputError
from hopfgen.files import PathLike, check_writable
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import Batch
from hopfgen.sweeps.samples import Samples

# Raise this whenever the tables below, or the meaning of a row, change.
FORMAT = 1
_APPLICATION = int.from_bytes(b"hopf")
_SECONDS_BETWEEN_SAVES = 1.0
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE inputs (name TEXT PRIMARY KEY, digest TEXT)",
    "CREATE TABLE batches (start INTEGER PRIMARY KEY, rows, elasticities, notes, checksum)",
)


class Checkpoint:
    """Belongs to one set of inputs, and refuses a file that was made for any other."""

    def __init__(self, path: PathLike, plan: Plan, samples: Samples, results: Batch) -> None:
        self._path = Path(path).expanduser()
        self._results = results
        source = plan.system.compiled.source
        self._inputs = {
            "version of hopfgen": digest(version("hopfgen"), str(results.rows.dtype.descr)),
            "model": digest(source.toml),
            "parameter values": digest(plan.system.values.tobytes()),
            "samples": digest(repr(samples.names), samples.table.tobytes()),
            "options": digest(repr((plan.varied, plan.bounds, plan.wanted, plan.elastic))),
        }
        self._done, self._saved, self._saved_at = 0, 0, time.monotonic()

    def load(self) -> int:
        """Put the saved rows into the results, and return their number."""
        if not self._path.exists():
            check_writable(self._path)
            return 0
        results = self._results
        with self._transaction() as database:
            stored = database.execute("SELECT * FROM batches ORDER BY start")
            for start, rows, elasticities, notes, checksum in stored:
                if start != self._saved or checksum != _checksum(rows, elasticities, notes):
                    break  # the rest is computed again
                table = np.frombuffer(rows, results.rows.dtype)
                shape = (len(table), *results.elasticities.shape[1:])
                slopes = np.frombuffer(elasticities).reshape(shape)
                self._saved = results.put(start, Batch(table, slopes, dict(json.loads(notes))))
            database.execute("DELETE FROM batches WHERE start >= ?", (self._saved,))
        self._done = self._saved
        return self._saved

    def reach(self, done: int) -> None:
        """Note that the first `done` rows of the results are finished, and save them if due."""
        self._done = done
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        start, stop, results = self._saved, self._done, self._results
        if start == stop:
            return
        notes = [(row - start, note) for row, note in results.notes.items() if start <= row < stop]
        parts = (
            results.rows[start:stop].tobytes(),
            results.elasticities[start:stop].tobytes(),
            json.dumps(notes).encode(),
        )
        with self._transaction() as database:
            record = (start, *parts, _checksum(*parts))
            database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", record)
        self._saved, self._saved_at = stop, time.monotonic()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, isolation_level=None)) as database:
                database.execute("BEGIN IMMEDIATE")
                self._claim(database)
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise self._refusal(f"cannot be used as a checkpoint ({error})") from None

    def _claim(self, database: sqlite3.Connection) -> None:
        def number(query: str) -> int:
            return int(database.execute(query).fetchone()[0])

        if not number("SELECT count(*) FROM sqlite_master") and self._path.stat().st_size == 0:
            for statement in _SCHEMA:
                database.execute(statement)
            database.executemany("INSERT INTO inputs VALUES (?, ?)", self._inputs.items())
        if number("PRAGMA application_id") != _APPLICATION:
            raise self._refusal("is not a checkpoint of hopfgen")
        if (found := number("PRAGMA user_version")) != FORMAT:
            raise self._refusal(f"is a checkpoint in format {found}, and this is format {FORMAT}")
        stored = dict(database.execute("SELECT * FROM inputs"))
        if changed := [name for name, value in self._inputs.items() if stored.get(name) != value]:
            raise self._refusal(f"holds a sweep that differs in its {' and '.join(changed)}")

    def _refusal(self, complaint: str) -> InputError:
        return InputError(
            f"{self._path} {complaint}. Name another checkpoint, or delete it to start afresh."
        )


def _checksum(*parts: bytes) -> int:
    return zlib.crc32(b"".join(parts))
