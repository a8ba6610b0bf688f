"""Write a synthetic landscape and the configuration that maps it."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to write; made if absent")
    parser.add_argument(
        "--size",
        choices=("demo", "district", "country"),
        default="demo",
        help="700 x 600 pixels (the default), 4,608 x 4,352 or 35,000 x 20,000",
    )


def main(args: argparse.Namespace) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from fuelmap.synthetic.landscape import write_landscape
    from fuelmap.synthetic.sizes import SIZES

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Synthetic landscape", total=None)
        config = write_landscape(
            args.folder,
            SIZES[args.size],
            lambda done, total: bar.update(task, completed=done, total=total),
        )
    print(f"Wrote a synthetic landscape, which describes no real forest, to {args.folder}")
    print(f'Map it with: fuelmap run "{config}"')
