"""What has been released stays, and nothing is released by accident.

`surface.json` lists it all. To add to it, run this file as a script, and read the difference.
"""

import contextlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import typer

import tropverify as tv
from tropverify.cli import app, run

RELEASED = Path(__file__).with_name("surface.json")
QUADRATIC = [np.diag([1.0, 2]), np.diag([50.0, 70]), np.eye(2)]
COMMAND_LINES = [
    "verify in/p.npz --compare",
    "verify in/p.npz --which smallest --k 1 --skip 1",
    "solve in/p.npz",
    "reference in/p.npz",
    "reference in/p.npz --disc 0,1",
    "variation values.txt values.txt",
    "roots in/p.npz",
    "bound in/p.npz",
    "batch in --out batch.jsonl --jobs 1",
    "sweep --count 1 --out sweep.jsonl --jobs 1",
]


def arguments_of(function):
    """Positional ones count in their order, and keyword-only ones do not."""
    found = []
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        default = "" if own.default is own.empty else f"={own.default!r}"
        found.append(("" if own.kind is own.KEYWORD_ONLY else f"{place}: ") + own.name + default)
    return found


def fields_of(content, path=""):
    if isinstance(content, list):
        return {field for item in content for field in fields_of(item, path)}
    if isinstance(content, dict):
        return {
            f
            for key, item in content.items()
            for f in (path + key, *fields_of(item, f"{path}{key}."))
        }
    return set()


def python_surface():
    surface = {"names": tv.__all__, "testing": tv.testing.__all__}
    public = {name: getattr(tv, name) for name in tv.__all__}
    public |= {name: getattr(tv.testing, name) for name in tv.testing.__all__}
    for name, thing in public.items():
        if inspect.isfunction(thing) or name in ("MatrixPolynomial", "Disc", "Box"):
            surface[f"{name}()"] = arguments_of(thing)
    results = [tv.MatrixPolynomial(QUADRATIC), tv.Disc(0, 1), tv.Box(), tv.variation([1], [2])]
    results += [
        f(QUADRATIC) for f in (tv.polyeig, tv.reference_spectrum, tv.verify, tv.check_splitting)
    ]
    results += [tv.check_perturbation([[1]], [[2]]), tv.pellet_annuli(QUADRATIC)[0]]
    return surface | {type(r).__name__: [a for a in dir(r) if a[0] != "_"] for r in results}


def command_surface(folder):
    surface = {
        f"tropverify {name}": [
            flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"
        ]
        for name, command in typer.main.get_command(app).commands.items()
    }
    with contextlib.chdir(folder):
        Path("in").mkdir()
        tv.save("in/p.npz", tv.MatrixPolynomial(QUADRATIC))
        np.savetxt("values.txt", [1, 2, 3])
        for line in COMMAND_LINES:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                run([*line.split(), "--json"])
            surface[f"{line} --json"] = fields_of(json.loads(out.getvalue()))
        for name in ("batch.jsonl", "sweep.jsonl"):
            surface[name] = fields_of(json.loads(Path(name).read_text("utf-8")))
    return surface


def present_surface(folder):
    surface = python_surface() | command_surface(folder)
    return {name: sorted(items) for name, items in surface.items()}


def test_the_surface_is_the_released_one(tmp_path):
    assert present_surface(tmp_path) == json.loads(RELEASED.read_text("utf-8"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        RELEASED.write_text(json.dumps(present_surface(scratch), indent=1) + "\n", "utf-8")
