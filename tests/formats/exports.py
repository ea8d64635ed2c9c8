"""Writers for the formats of finite-element programs, after their manuals."""

import io
import itertools
import struct

import numpy as np
import openpyxl
import scipy.sparse

K = np.array([[4.0, -1.5, 0, 0], [-1.5, 6, 0, 0.25], [0, 0, 8, -2], [0, 0.25, -2, 3]])
M = np.diag([2.0, 1.5, 0.5, 0])
GENERAL = K + np.triu(K, 1)
COMPLEX = GENERAL + 0.5j * K
SKEW = np.tril(K, -1) - np.triu(K, 1)

LABELS = [(7, 1), (7, 3), (12, 2), (30, 0)]


def nonzeros(A):
    """By columns, from 0."""
    return [(i, j, A[i, j]) for j, i in zip(*np.nonzero(A.T), strict=True)]


def triplets(A, line="{} {} {}\n", first=1):
    return "".join(line.format(i + first, j + first, value) for i, j, value in nonzeros(A))


def calculix(A):
    places = [(i, j) for j in range(len(A)) for i in range(j + 1) if A[i, j] or i == j]
    return "".join(f"{i + 1} {j + 1} {A[i, j]:20.13e}\n" for i, j in places)


def abaqus(A, labels=LABELS):
    line = "{},{}, {},{}, {: .15e}\n"
    return "".join(line.format(*labels[i], *labels[j], value) for i, j, value in nonzeros(A))


def dmig(name, A, form=6, style="large"):
    is_complex = np.iscomplexobj(A)
    cards = [[name, 0, form, 4 if is_complex else 2, 0, "", "", ""]]
    stored = nonzeros(np.triu(A) if form == 6 else A)
    for j, entries in itertools.groupby(stored, key=lambda entry: entry[1]):
        cards.append([name, *LABELS[j], ""])
        for i, _, z in entries:
            parts = [f"{z.real * 10}-1", f"{z.imag}D0" if is_complex else ""]
            cards[-1] += [*LABELS[i], *parts]
    lines = []
    for card in cards:
        count, width = (4, 16) if style == "large" else (8, 8)
        for k in range(0, len(card), count):
            keyword = {"large": ("DMIG*", "*"), "small": ("DMIG", "+"), "free": ("dmig", "")}[style]
            cells = [keyword[k > 0], *map(str, card[k : k + count])]
            fixed = cells[0].ljust(8) + "".join(cell.rjust(width) for cell in cells[1:])
            lines.append(",".join(cells) if style == "free" else fixed)
    return "\n".join(lines) + "\n"


def _strings(column, layout):
    rows = np.flatnonzero(column)
    runs = [rows] if layout == "dense" else np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [(run[0] + 1, column[run[0] : run[-1] + 1].copy().view(float)) for run in runs]


def _op4_records(A, layout, words_a_number):
    """Each is a list of tuples of integers and arrays of numbers."""
    for j in np.flatnonzero(A.any(axis=0)):
        body = []
        for row, numbers in _strings(A[:, j], layout):
            length = len(numbers) * words_a_number + 1
            starts = {"dense": (), "sparse": (row + 65536 * length,), "big": (length, row)}
            body += [starts[layout], numbers]
        words = sum(len(x) * (1 if isinstance(x, tuple) else words_a_number) for x in body)
        yield [(j + 1, row if layout == "dense" else 0, words), *body]
    yield [(A.shape[1] + 1, 1, 1), np.ones(1)]


def _op4_header(A, layout, double, form):
    kind = (3 if np.iscomplexobj(A) else 1) + double
    return A.shape[1], -len(A) if layout == "big" else len(A), form, kind


def text_op4(name, A, layout="dense", double=True, form=1):
    lines = ["{:8}{:8}{:8}{:8}".format(*_op4_header(A, layout, double, form))]
    lines[0] += f"{name:8}1P,3E23.16"
    for part in itertools.chain(*_op4_records(A, layout, 2 if double else 1)):
        if not isinstance(part, tuple):
            lines += [
                "".join(f"{x:23.16E}" for x in part[k : k + 3]) for k in range(0, len(part), 3)
            ]
        elif part:
            lines.append("".join(f"{number:8}" for number in part))
    return "\n".join(lines) + "\n"


def binary_op4(name, A, layout="dense", double=True, order="<", word=4):
    integer, real = f"{order}i{word}", f"{order}f{8 if double else word}"
    header = np.array(_op4_header(A, layout, double, 1), integer).tobytes()
    records = [header + (name[:4].ljust(word) + name[4:].ljust(word)).encode()]
    for parts in _op4_records(A, layout, np.dtype(real).itemsize // word):
        arrays = [np.array(x, integer if isinstance(x, tuple) else real) for x in parts]
        records.append(b"".join(array.tobytes() for array in arrays))
    marks = [struct.pack(order + "i", len(record)) for record in records]
    return b"".join(mark + record + mark for mark, record in zip(marks, records, strict=True))


def petsc(A, integer=">i4", scalar=">f8", dense=False):
    if A.ndim == 1:
        head, values = [1211214, len(A)], A
    elif dense:
        head, values = [1211216, *A.shape, -1], A
    else:
        A = scipy.sparse.csr_array(A)
        head, values = (
            np.concatenate([[1211216, *A.shape, A.nnz], np.diff(A.indptr), A.indices]),
            A.data,
        )
    return np.array(head, integer).tobytes() + np.array(values, scalar).tobytes()


def freefem(A, half=0, first=0, is_morse=False):
    entry = "({2.real},{2.imag})" if np.iscomplexobj(A) else "{2}"
    body = triplets(A, "{0:10}{1:10} " + entry + "\n", 1 if is_morse else first)
    size, count = f"{len(A)} {A.shape[1]}", np.count_nonzero(A)
    if is_morse:
        return (
            "# Sparse Matrix (Morse)  0x55b77bc51e50\n# first line: n m (is symmetic) nnz \n"
            f"{size} {half}  {count}\n{body}"
        )
    return (
        "#  HashMatrix Matrix (COO) 0x55b77bc51e50\n"
        "#    n       m        nnz     half     fortran   state  \n"
        f"{size} {count} {half} {first} 0 0 \n{body}"
    )


def harwell_boeing(A, kind, index_width=5, value=("(1P,3D16.8)", "{:16.8E}"), rhs=False):
    A = scipy.sparse.csc_array(A)

    def lines(numbers, layout, count):
        words = [layout.format(number) for number in numbers]
        return ["".join(words[k : k + count]) for k in range(0, len(words), count)]

    blocks = [lines(x + 1, f"{{:{index_width}}}", 4) for x in (A.indptr, A.indices)]
    blocks.append([] if kind[0] in "Pp" else lines(A.data.view(float), value[1], 3))
    blocks.append(lines(np.ones(3), value[1], 3) if rhs else [])
    counts = [sum(map(len, blocks)), *map(len, blocks)]
    header = [
        "A test matrix".ljust(72) + "KEY",
        "".join(f"{count:14}" for count in counts[: 4 if kind.islower() else 5]),
        kind.ljust(14) + "".join(f"{size:14}" for size in (*A.shape, A.nnz, 0)),
        f"(4I{index_width})".ljust(16) * 2 + value[0],
        *(["F".ljust(14) + f"{1:14}{0:14}"] if rhs else []),
    ]
    return "\n".join(itertools.chain(header, *blocks)) + "\n"


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


def matrices():
    """Files of one matrix each, with that matrix."""
    files = {
        "triplets.txt": (triplets(GENERAL), GENERAL),
        "from_zero.txt": (triplets(GENERAL, first=0), GENERAL),
        "as_floats.txt": (triplets(GENERAL, "{:.7e} {:.7e} {:.7e}\n"), GENERAL),
        "with_size.txt": ("4 4 10\n" + triplets(GENERAL), GENERAL),
        "headed.csv": ("value,col,row\n" + triplets(GENERAL, "{2},{1},{0}\n"), GENERAL),
        "decimal_commas.csv": (triplets(GENERAL, "{};{};{}\n").replace(".", ","), GENERAL),
        "two_parts.txt": (triplets(COMPLEX, "{0} {1} {2.real} {2.imag}\n"), COMPLEX),
        "complex.txt": (triplets(COMPLEX), COMPLEX),
        "job.sti": (calculix(K), K),
        "renamed_sti.txt": (calculix(K), K),
        "job_STIF1.mtx": (triplets(K), K),
        "half_STIF1.mtx": (triplets(np.tril(K)), K),
        "five_columns.mtx": (abaqus(np.tril(K)), K),
        "five_unsymmetric.mtx": (abaqus(GENERAL), GENERAL),
        "symmetric.rsa": (harwell_boeing(np.tril(K), "RSA"), K),
        "touching.rua": (harwell_boeing(-GENERAL, "RUA", 2, ("(3F5.2)", "{:5.2f}")), -GENERAL),
        "rhs.rua": (harwell_boeing(GENERAL, "RUA", rhs=True), GENERAL),
        "scaled.rua": (
            harwell_boeing(GENERAL * 10, "RUA", value=("(1P3F9.2)", "{:9.2f}")),
            GENERAL,
        ),
        "skew.rza": (harwell_boeing(np.tril(SKEW), "RZA"), SKEW),
        "complex.rb": (harwell_boeing(COMPLEX, "cua"), COMPLEX),
        "complex.csa": (harwell_boeing(np.tril(K * (1 + 2j)), "CSA"), K * (1 + 2j)),
        "hermitian.cha": (harwell_boeing(np.tril(K + 1j * SKEW), "CHA"), K + 1j * SKEW),
        "mislabelled.rsa": (harwell_boeing(GENERAL, "RSA"), GENERAL),
        "pattern.psa": (harwell_boeing(np.tril(K), "PSA"), K != 0),
        "real.petsc": (petsc(GENERAL), GENERAL),
        "single.petsc": (petsc(GENERAL, scalar=">f4"), GENERAL),
        "wide.petsc": (petsc(COMPLEX, ">i8", ">c16"), COMPLEX),
        "with_vector.petsc": (petsc(COMPLEX, scalar=">c16") + petsc(K[0], scalar=">c16"), COMPLEX),
        "freefem.txt": (freefem(GENERAL), GENERAL),
        "freefem_from_one.txt": (freefem(COMPLEX, first=1), COMPLEX),
        "freefem_half.txt": (freefem(np.tril(K * (1 + 2j)), half=1), K * (1 + 2j)),
        "freefem_triangular.txt": (freefem(np.tril(K)), np.tril(K)),
        "freefem_morse.txt": (freefem(GENERAL, is_morse=True), GENERAL),
        "freefem_morse_half.txt": (freefem(np.tril(K), half=1, is_morse=True), K),
        "half.op4": (text_op4("A", np.triu(K), form=6), K),
        "diagonal.op4": (text_op4("A", M.diagonal()[:, None], form=3), M),
    }
    for style in ("small", "large", "free"):
        files[f"{style}.pch"] = ("$ exported\nGRID,7\n" + dmig("A", K, style=style), K)
        files[f"{style}_complex.pch"] = (dmig("A", COMPLEX, 1, style) + "ENDDATA\n", COMPLEX)
    for layout in ("dense", "sparse", "big"):
        files[f"{layout}.op4"] = (text_op4("A", GENERAL, layout), GENERAL)
        files[f"{layout}_complex.op4"] = (text_op4("A", COMPLEX, layout, double=False), COMPLEX)
        files[f"{layout}_binary.op4"] = (binary_op4("A", COMPLEX, layout), COMPLEX)
        files[f"{layout}_big_endian.op4"] = (binary_op4("A", GENERAL, layout, False, ">"), GENERAL)
        files[f"{layout}_wide.op4"] = (binary_op4("A", COMPLEX, layout, False, ">", 8), COMPLEX)
    return files
