"""The problems in a folder, each with the eigenvalue file beside it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tropverify.batch.jobs import FAILED, PASSED, key_of, verification_fields
from tropverify.errors import InputError
from tropverify.formats.job import read_job
from tropverify.formats.problem import Reading, read_problem
from tropverify.formats.readers.triplets import origin_of
from tropverify.formats.saved.documents import Document
from tropverify.formats.saved.reference import region_code
from tropverify.formats.source import Source, without_packing
from tropverify.formats.sparse import Role
from tropverify.formats.workspace import mechanical_power, numbered
from tropverify.report.inputs import reading_fields
from tropverify.report.stability import stability_fields
from tropverify.stability.check import check_stability
from tropverify.verdict.listed import Options, verify_listed

_CONTAINERS = (".mat", ".npz", ".npy", ".json", ".h5", ".op4", ".pch", ".full")
_TABLES = (".txt", ".csv", ".tsv", ".dat", ".eig", ".f06", ".xlsx", ".rst")
_MATRICES = (".mtx", ".petsc", ".rsa", ".rua", ".csa", ".cua", ".rb", ".hb")
_CALCULIX = (".sti", ".mas", ".con", ".sph")
_ABAQUS = re.compile(r"(.+?)_?(?:STIF|MASS)(\d+)")
_EIGENVALUES = re.compile(r"(?:(.*)[._-])?(?:eigs?|evals|eigvals|eigenvalues)", re.IGNORECASE)
# Files about a problem, and not problems themselves.
_COMPANIONS = re.compile(r".*\.(?:spectrum|reference|solution|worst|report)")


class Entry(NamedTuple):
    name: str
    files: list[Path]
    eigenvalue_files: list[Path]


@dataclass(frozen=True)
class FileJob:
    """It carries the files' bytes. ``fault`` is why they could not be had."""

    name: str
    problem: list[Source]
    eigenvalues: list[Source]
    reading: Reading
    options: Options
    fault: str = ""

    @property
    def key(self) -> str:
        sources = self.problem + self.eigenvalues
        region = self.options.get("region")
        exactly = self.options | {"region": region and region_code(region)}
        description = [source.name for source in sources], self.reading, exactly, self.fault
        return key_of(description, [source.data for source in sources])

    def run(self) -> Document:
        if self.fault:
            raise InputError(self.fault)
        if "margin" in self.options:  # the options are those of a check of stability
            problem = read_problem(self.problem, self.reading)
            result = check_stability(problem.P, **self.options)
            status = {"status": PASSED if result.stable else FAILED}
            return status | stability_fields(result) | reading_fields(problem)
        if len(self.eigenvalues) > 1:
            names = " and ".join(source.name for source in self.eigenvalues)
            raise InputError(f"{names} could each be the eigenvalues; keep one")
        values = next(iter(self.eigenvalues), None)
        problem, given = read_job(self.problem, values, self.reading, self.options)
        report = verify_listed(problem.P, given, self.options)
        origin = {"eigenvalue_file": values and values.name}
        return verification_fields(report) | origin | reading_fields(problem)


class Folder:
    """A `Plan` for a folder and those within it. ``unused`` are its other files of numbers."""

    def __init__(self, root: Path, reading: Reading, options: Options, out: Path) -> None:
        if not root.is_dir():
            raise InputError(f"{root}: there is no such folder")
        self._root, self._reading, self._options = root, reading, options
        by_folder: dict[Path, list[Path]] = {}
        for path in sorted(root.rglob("*")):
            hidden = any(part.startswith(".") for part in path.relative_to(root).parts)
            readable = _split(path)[1] in (*_CONTAINERS, *_TABLES, *_MATRICES, *_CALCULIX)
            is_file = path.is_file() or not path.exists()  # a broken link gets its record
            if readable and is_file and not hidden and path.resolve() != out.resolve():
                by_folder.setdefault(path.parent, []).append(path)
        self._entries = [entry for paths in by_folder.values() for entry in self._group(paths)]
        if not self._entries:
            suffixes = ", ".join(_CONTAINERS + _CALCULIX)
            raise InputError(f"{root}: there are no problem files ({suffixes})")
        used = {path for _, files, others in self._entries for path in files + others}
        others = [path for paths in by_folder.values() for path in paths if path not in used]
        self.unused = [self._relative(p) for p in others if not _COMPANIONS.fullmatch(_split(p)[0])]

    def __len__(self) -> int:
        return len(self._entries)

    def name(self, index: int) -> str:
        return self._entries[index].name

    def job(self, index: int) -> FileJob:
        name, *groups = self._entries[index]
        try:
            problem, values = (
                [Source(self._relative(p), Source.read(p).data) for p in g] for g in groups
            )
        except InputError as error:
            return FileJob(name, [], [], self._reading, self._options, str(error))
        return FileJob(name, problem, values, self._reading, self._options)

    def _group(self, paths: list[Path]) -> list[Entry]:
        pieces, folder = _coefficient_files(paths), paths[0].parent
        rest = [(path, *_split(path)) for path in paths if path not in pieces]
        whole = {stem for _, stem, suffix in rest if suffix in _CONTAINERS and suffix != ".npy"}
        owners: dict[str, list[Path]] = defaultdict(list)
        exported = _exported_pairs(paths)
        problems = [Entry(self._relative(files[0]), files, owners[job]) for job, files in exported]
        jobs = {job for job, _ in exported}
        for path, stem, suffix in rest:
            if match := _EIGENVALUES.fullmatch(stem):
                owners[match[1] or ""].append(path)
            elif suffix == ".eig" and stem in jobs:
                continue  # CalculiX's own binary file of modes
            elif suffix == ".rst" and not path.with_suffix(".full").exists():
                continue  # a text of reStructuredText, and no result of Ansys
            elif suffix in _TABLES or (suffix == ".npy" and stem in whole):
                owners[stem].append(path)
            elif suffix in _CONTAINERS and not _COMPANIONS.fullmatch(stem):
                problems.append(Entry(self._relative(path), [path], owners[stem]))
        if pieces:
            name = folder.resolve().name
            files = owners[""] + owners[name]
            name = name if folder == self._root else self._relative(folder)
            return [Entry(name, pieces, files), *problems]
        if len(problems) == 1 and not problems[0].eigenvalue_files:
            return [problems[0]._replace(eigenvalue_files=owners[""])]
        return problems

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._root).as_posix()


def _split(path: Path) -> tuple[str, str]:
    plain = without_packing(path)
    return plain.stem, plain.suffix.lower()


def _exported_pairs(paths: list[Path]) -> list[tuple[str, list[Path]]]:
    """Each job of CalculiX or Abaqus, with the files of its stiffness and its mass."""
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    # The stiffness comes first, and names the problem.
    roles = {path: origin_of(Source(path.name, b"")).role for path in paths}
    for path in sorted(paths, key=lambda path: roles[path] != Role.STIFFNESS):
        stem, suffix = _split(path)
        if suffix in _CALCULIX:
            groups[stem, str(_CALCULIX.index(suffix) // 2)].append(path)
        elif suffix == ".mtx" and (abaqus := _ABAQUS.fullmatch(stem)):
            groups[abaqus[1], abaqus[2]].append(path)
    return [(job, files) for (job, _), files in sorted(groups.items()) if len(files) > 1]


def _coefficient_files(paths: list[Path]) -> list[Path]:
    """K, C and M, or A0, A1, …, each in a file of its own and all in one format."""
    for suffix in (*_MATRICES, ".npy", ".mat", *_TABLES):
        powers = []
        for path in paths:
            stem, ending = _split(path)
            letter, index = numbered(stem) or (stem, None)
            power = index if letter == "A" and suffix != ".mat" else mechanical_power(stem)
            if ending == suffix and power is not None and "." not in stem:
                powers.append((power, path))
        if len(powers) > 1 and sorted(power for power, _ in powers) == list(range(len(powers))):
            return [path for _, path in sorted(powers)]
    return []
