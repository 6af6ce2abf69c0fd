"""Rebuild the shipped equations for orbits and motifs: python tools/build_equations.py [FOLDER]"""

import argparse
from pathlib import Path

from dumato.files import atomic_write, shipped
from dumato.patterns.orbits.derivation import derive_all
from dumato.patterns.orbits.equations import FILE_NAME, pack_equations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=shipped("dictionaries"))
    path = parser.parse_args().folder / FILE_NAME
    with atomic_write(path) as stream:
        stream.write(pack_equations(derive_all()))
    print(f"{path}: {path.stat().st_size} bytes")


if __name__ == "__main__":
    main()
