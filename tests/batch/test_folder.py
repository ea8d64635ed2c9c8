"""Which files of a folder belong together."""

import gzip

import pytest

from tests.formats import exports
from tests.formats.exports import K, M
from tests.formats.printouts import CALCULIX, NASTRAN
from tropverify.batch.folder import Folder
from tropverify.formats.problem import Reading, read_problem

CALCULIX_JOB = {"job.sti": exports.calculix(K), "job.mas": exports.calculix(M), "job.dat": CALCULIX}


def folder_of(root, files):
    for name, content in files.items():
        (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Folder(root, Reading(), None, root / "results.jsonl")


@pytest.mark.parametrize(
    ("files", "name", "table"),
    [
        (CALCULIX_JOB | {"job.dof": "1.1\n", "job.eig": b"\0\1"}, "job.sti", "job.dat"),
        (
            {f"{name}.gz": gzip.compress(text.encode()) for name, text in CALCULIX_JOB.items()},
            "job.sti.gz",
            "job.dat.gz",
        ),
        (
            {"a_STIF2.mtx": exports.abaqus(K), "a_MASS2.mtx": exports.abaqus(M), "a.dat": CALCULIX},
            "a_STIF2.mtx",
            "a.dat",
        ),
        (
            {"a.pch": exports.dmig("KAAX", K) + exports.dmig("MAAX", M), "a.f06": NASTRAN},
            "a.pch",
            "a.f06",
        ),
    ],
    ids=["calculix", "packed", "abaqus", "nastran"],
)
def test_a_programs_files_of_one_name_are_one_problem(tmp_path, files, name, table):
    folder = folder_of(tmp_path, files)
    job = folder.job(0)
    assert (len(folder), job.name, [source.name for source in job.eigenvalues]) == (
        1,
        name,
        [table],
    )
    assert (read_problem(job.problem, job.reading).P.coefficients == [K, -M]).all()


def test_each_job_has_its_own_table_and_half_a_job_is_named(tmp_path):
    other = {name.replace("job", "other"): text for name, text in CALCULIX_JOB.items()}
    folder = folder_of(tmp_path, CALCULIX_JOB | other | {"half.sti": exports.calculix(K)})
    tables = [[source.name for source in folder.job(k).eigenvalues] for k in range(len(folder))]
    assert (tables, folder.unused) == ([["job.dat"], ["other.dat"]], ["half.sti"])


def test_petsc_files_named_for_their_powers(tmp_path):
    folder = folder_of(tmp_path, {f"{name}.petsc": exports.petsc(K) for name in "MKC"})
    assert [source.name for source in folder.job(0).problem] == ["K.petsc", "C.petsc", "M.petsc"]
