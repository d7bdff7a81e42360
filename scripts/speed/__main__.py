"""Times vadose, and each peer that is given, back to back. Run it on an idle machine."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from . import against_foam, against_hydrus, against_ogs, against_parflow, against_release, kernels, scaling, sheet
from .foam_cases import MODELS
from .sheet import Options, Peer
from .store import Store

SECTIONS = {
    "foam": against_foam.bench,
    "preset": against_foam.preset,
    "box": against_parflow.box,
    "columns": against_hydrus.columns,
    "years": against_hydrus.years,
    "tetrahedra": against_ogs.tetrahedra,
    "field": against_release.field,
    "soils": scaling.soils,
    "size": scaling.size,
    "threads": scaling.threads,
    "ranks": scaling.ranks,
    "kernels": kernels.kernels,
}
# The peers that may be given a folder of decks, which then replace the input that the script writes.
PEERS = {
    "foam": "subsurfaceFlowFOAM, with OpenFOAM's environment set; DECKS holds its cases tc6 to tc9",
    "parflow": "ParFlow; DECKS holds the deck box64, whose run is named r",
    "hydrus": "HYDRUS-1D; DECKS holds tc1, texture-sand, texture-loamy_sand and so on",
}


def program(word: str) -> Path:
    found = shutil.which(word) or shutil.which(Path(word).absolute())
    if found is None:
        raise argparse.ArgumentTypeError(f"{word} is not an executable")
    return Path(found).absolute()


def peer(words: list[str] | None) -> Peer | None:
    if words is None:
        return None
    executable, *decks = words
    if len(decks) > 1 or not all(Path(folder).is_dir() for folder in decks):
        raise argparse.ArgumentTypeError(f"only one folder of decks may follow {executable}, not {' '.join(decks)}")
    return Peer(program(executable), Path(decks[0]).resolve() if decks else None)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    for name, about in PEERS.items():
        parser.add_argument(f"--{name}", nargs="+", metavar=("EXECUTABLE", "DECKS"), help=about)
    parser.add_argument(
        "--foam-cases", nargs="+", choices=MODELS, default=list(MODELS), help="the peer takes half an hour on tc8"
    )
    parser.add_argument("--ogs", type=program, metavar="EXECUTABLE", help="OpenGeoSys")
    parser.add_argument(
        "--release",
        type=program,
        metavar="EXECUTABLE",
        help=f"a build of commit {against_release.COMMIT}, which is otherwise made from the history",
    )
    parser.add_argument("--whole", action="store_true", help="leave out no slow run and cut none short; takes hours")
    parser.add_argument("--write", action="store_true", help="renew the tables of docs/verification/performance.md")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the runs here")
    parser.add_argument(
        "--reuse",
        nargs="?",
        type=float,
        const=0.0,
        metavar="SECONDS",
        help="take from the kept runs the converged ones, and those of the peers and the release that took at least "
        "so much CPU time (default: all)",
    )
    return parser


def main(words: list[str]) -> None:
    parser = make_parser()
    arguments = parser.parse_args(words)
    if arguments.reuse is not None and arguments.keep is None:
        parser.error("--reuse needs --keep, the folder of the earlier runs")
    try:
        peers = {name: peer(getattr(arguments, name)) for name in PEERS}
    except argparse.ArgumentTypeError as error:
        parser.error(str(error))
    ogs = Peer(arguments.ogs, None) if arguments.ogs else None
    with tempfile.TemporaryDirectory(prefix="vadose-bench-") as temporary:
        folder = (arguments.keep or Path(temporary)).resolve()
        store = Store(folder / "kept", arguments.reuse)
        options = Options(
            folder=folder,
            store=store,
            write=arguments.write,
            whole=arguments.whole,
            foam_cases=arguments.foam_cases,
            release=arguments.release,
            ogs=ogs,
            **peers,
        )
        for name in arguments.only:
            try:
                text = SECTIONS[name](options)
            except RuntimeError as error:
                sys.exit(f"error: {error}")
            print(f"\n## {name}\n\n{text}", flush=True)
            if options.write:
                sheet.publish(name, text)


if __name__ == "__main__":
    main(sys.argv[1:])
