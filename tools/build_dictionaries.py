"""Rebuild the shipped motif dictionaries: python tools/build_dictionaries.py [FOLDER]"""

import argparse
from pathlib import Path

from dumato.files import atomic_write, shipped
from dumato.patterns.levels import (
    SHIPPED_SIZES,
    SINGLE_VERTEX,
    build_level,
    level_file_name,
    pack_level,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=shipped("dictionaries"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    level = SINGLE_VERTEX
    for size in SHIPPED_SIZES:
        level = build_level(size, level)
        path = folder / level_file_name(size)
        with atomic_write(path) as stream:
            stream.write(pack_level(level))
        print(f"{path}: {len(level.codes)} motifs, {path.stat().st_size} bytes")


if __name__ == "__main__":
    main()
