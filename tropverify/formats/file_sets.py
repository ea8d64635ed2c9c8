"""A problem with each coefficient in a file of its own."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from tropverify.errors import InputError
from tropverify.formats.containers import Container
from tropverify.formats.selection import IDENTITY, ZERO_NAME, Selection, Term, assembled, numeric
from tropverify.formats.source import Source
from tropverify.formats.sparse import Role, plus_i_times
from tropverify.formats.values import flattened, inventory
from tropverify.formats.workspace import mechanical_power, numbered, only_matrix, structural_problem


class File(NamedTuple):
    source: Source
    container: Container

    @property
    def stem(self) -> str:
        return stem_of(self.source.name)

    @property
    def role(self) -> Role | None:
        name = only_matrix(self.container)
        return getattr(flattened(self.container.variables).get(name or ""), "role", None)

    def has(self, name: str) -> bool:
        return any(f".{key}".endswith(f".{name}") for key in flattened(self.container.variables))

    def matrix(self, name: str | None = None) -> Any:
        """The variable of this name, or else the file's only matrix."""
        variables = self.container.variables
        with self.source.naming():
            chosen = name if name and self.has(name) else only_matrix(self.container) or name
            if chosen is None:
                raise InputError(
                    f"expected one matrix, and found {inventory(variables)}; "
                    "name it with --variables, or put --eigenvalues before a file of eigenvalues"
                )
            return numeric(variables, chosen)


def from_files(files: list[File], variables: Sequence[str] | None, pencil: bool) -> Selection:
    if variables:
        return assembled(_named_terms(files, list(variables)))
    roles = [file.role for file in files]
    if {Role.STIFFNESS, Role.MASS} <= set(roles) and len(set(roles) - {None}) == len(files):
        return _structural({role: file for file in files if (role := file.role)}, pencil)
    is_in_order = len(roles) == 3 and roles[::2] == [Role.STIFFNESS, Role.MASS]
    if {Role.STIFFNESS, Role.MASS} <= set(roles) and not is_in_order:
        raise InputError(
            "these files have stiffness, mass and more; give stiffness and mass alone for K - λM, "
            "or three in the order stiffness, damping, mass"
        )
    return assembled([Term(file.source.name, file.matrix()) for file in files])


def order_notes(names: list[str], paths: list[str]) -> list[str]:
    """The order of the files rules, but a shell's * sorts C before K, and A10 before A2."""
    unsigned = [name.removeprefix("-") for name in names]
    if sorted(unsigned) != sorted(paths):  # the user named them
        return []
    stems = list(map(stem_of, unsigned))
    if list(map(mechanical_power, stems)) == [0, 2] and unsigned == names:
        return [
            "this is K + λM; --variables K,0,M gives K + λ²M, and --variables K,-M gives K - λM"
        ]
    for powers in (map(mechanical_power, stems), ((numbered(s) or (s, None))[1] for s in stems)):
        known = list(powers)
        if None not in known and known != sorted(known, key=lambda power: power or 0):
            return [
                f"the files are taken as A0, A1, … in the order {', '.join(stems)}, "
                "though their names suggest another; reorder them or see --descending"
            ]
    return []


def _structural(by_role: dict[Role, File], pencil: bool) -> Selection:
    if pencil and Role.DAMPING in by_role:
        raise InputError("--pencil takes two matrices; leave out the file of the damping")
    letters, note = structural_problem({role: role.value for role in by_role}, pencil)
    files = [by_role[Role(letter.removeprefix("-"))] for letter in letters]
    terms = [_term(file, letter, None) for file, letter in zip(files, letters, strict=True)]
    if (lossy := by_role.get(Role.STRUCTURAL_DAMPING)) is None:
        found = assembled(terms)
        return found._replace(notes=[str(note), *found.notes], is_final=True)
    (K, *rest, D), names, notes, _ = assembled([*terms, _term(lossy, "D", None)])
    problem = "K + iD + λC + λ²M" if Role.DAMPING in by_role else "K + iD - λM, with λ = ω²"
    note = f"{names[-1]} is structural damping, so the problem is {problem}"
    names = [f"{names[0]} + i {names[-1]}", *names[1:-1]]
    return Selection([plus_i_times(K, D), *rest], names, [note, *notes], is_final=True)


def _named_terms(files: list[File], variables: list[str]) -> list[Term]:
    """The names are those of the files, or of their roles, or of a variable in each."""
    plain = [name.removeprefix("-") for name in variables]
    aliases = [{file.stem: file for file in files}, {str(file.role): file for file in files}]
    for by_name in aliases:
        special = {ZERO_NAME, IDENTITY} - set(by_name)
        if set(plain) - special == set(by_name) and len(by_name) == len(files):
            return [
                Term(name, by_name[name].matrix(name) if name in by_name else None, name != signed)
                for name, signed in zip(plain, variables, strict=True)
            ]
    if len(variables) == 1:
        return _one_name_for_all(files, variables[0])
    special = set() if len(variables) == len(files) else {ZERO_NAME, IDENTITY}
    if sum(name not in special for name in plain) != len(files):
        raise InputError("with several files, --variables takes one name, or one for each file")
    remaining, terms = iter(files), []
    for name, signed in zip(plain, variables, strict=True):
        if name in special:
            terms.append(Term(name, None, name != signed))
            continue
        file = next(remaining)
        is_its_own = file.has(name) or name in (file.stem, file.role)
        if not is_its_own and any(name in by_name for by_name in aliases):
            raise InputError(
                f"--variables has {name} in the place of {file.source.name}; reorder the files"
            )
        terms.append(_term(file, signed, name))
    return terms


def _one_name_for_all(files: list[File], signed: str) -> list[Term]:
    """A sign goes with the name, so it is for the one file that has such a variable."""
    name = signed.removeprefix("-")
    if name != signed and sum(file.has(name) for file in files) != 1:
        raise InputError(
            f"it is not clear which file {signed} is for; give --variables a name for each, "
            f"as in {name},{signed}"
        )
    return [_term(file, signed if file.has(name) else name, name) for file in files]


def _term(file: File, signed: str, variable: str | None) -> Term:
    return Term(file.source.name, file.matrix(variable), signed.startswith("-"))


def stem_of(path: str) -> str:
    return PurePath(path).name.partition(".")[0]
