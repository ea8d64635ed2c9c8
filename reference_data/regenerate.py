"""Prove the spectrum of every file in problems/ again, and write the paper's printed figures."""

from pathlib import Path

import tropverify as tv
from tropverify.experiments import printed
from tropverify.formats.saved.atomic import write_atomically
from tropverify.formats.saved.documents import document, to_json

HERE = Path(__file__).parent
DIGITS = 50


def main() -> None:
    for path in sorted((HERE / "problems").iterdir()):
        reference = tv.reference_spectrum(tv.load(path), DIGITS)
        tv.save(HERE / "spectra" / f"{path.stem}.json", reference)
        print(f"{path.name}: proved by {reference.engine}")
    figures = document(
        "printed figures",
        source=printed.SOURCE,
        introduction=printed.INTRODUCTION,
        settings=[{"name": name, **s._asdict()} for name, s in printed.SETTINGS.items()],
        columns=printed.TABLE_COLUMNS,
        **{name: list(map(list, table)) for name, table in printed.TABLES.items()},
    )
    write_atomically(HERE / "printed.json", to_json(figures).encode())


if __name__ == "__main__":
    main()
