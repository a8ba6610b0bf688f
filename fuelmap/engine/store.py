"""The output folder: what in it is still current, and staging what is not."""

import logging
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from fuelmap.core.errors import InputError, listing
from fuelmap.engine.publish import finish_publishing, publish
from fuelmap.engine.records import RECORD, Product, file_stamps, read_record, write_record
from fuelmap.engine.step import Step, Workbench
from fuelmap.engine.workers import Workers
from fuelmap.io.files import make_folder
from fuelmap.io.fingerprints import Fingerprints, digest

log = logging.getLogger(__name__)

WORK = ".fuelmap-work"
_LOCK = ".fuelmap-lock"


@dataclass(frozen=True)
class Folder:
    """Current products, and where their files lie until the run is published."""

    path: Path
    products: dict[str, Product]


class Store:
    """New results gather in `staging`, and replace the old ones together in `publish`."""

    def __init__(self, output: Path, force: bool = False, work: str = WORK) -> None:
        self.output, self.force = output, force
        self.work = output / work
        self.staging = self.work / "new"
        self.staged: list[str] = []

    @contextmanager
    def locked(self) -> Iterator["Store"]:
        """Hold the folder against other runs. Scratch files stay only if they can be resumed."""
        with _made_if_used(self.output), _lock(self.output):
            finish_publishing(self.work, self.output)
            if self.force:
                self.discard_work()
            is_resumed = self.work.exists()
            self.staging.mkdir(parents=True, exist_ok=True)
            try:
                yield self
            except InputError:
                if not is_resumed and not self.staged:
                    self.discard_work()
                raise
            self.discard_work()

    def discard_work(self) -> None:
        shutil.rmtree(self.work, ignore_errors=True)

    def outdated(self, name: str, steps: Sequence[Step]) -> dict[str, str]:
        """The products of a published folder that must be made, each with the reason."""
        return self._sort(self.output / name, steps, self.force)[1]

    def current(self, name: str, steps: Sequence[Step]) -> Folder | None:
        """A published folder, if every product is current."""
        kept, outdated = self._sort(self.output / name, steps)
        return None if outdated else Folder(self.output / name, kept)

    def update(self, name: str, steps: Sequence[Step], workers: Workers) -> Folder:
        """Make what is outdated in a folder, and say why."""
        final, folder = self.output / name, self.staging / name
        kept, outdated = self._sort(final, steps, self.force)
        dropped = read_record(final).keys() - kept.keys() - outdated.keys()
        if not outdated and not dropped:
            log.info("%s: up to date.", name)
            return Folder(final, kept)
        for reason in dict.fromkeys(outdated.values()):
            names = [product for product in outdated if outdated[product] == reason]
            log.info("%s: making %s, because %s.", name, listing(names, 4), reason)
        if dropped:
            log.info("%s: removing %s: outdated and not asked for.", name, listing(sorted(dropped)))
        products = self._stage(folder, steps, Folder(final, kept))
        for step in steps:
            if names := [product for product in step.products if product not in products]:
                scratch = self.work / "parts" / digest([name, {n: step.depends(n) for n in names}])
                scratch.mkdir(parents=True, exist_ok=True)
                made = list(step.make(names, Workbench(folder, scratch, workers)))
                stamps = file_stamps(folder, [file for one in made for file in one.files])
                for product, files, sums in made:
                    own = {file: stamps[file] for file in files}
                    products[product] = Product(step.depends(product), own, sums)
                write_record(folder, products)
                shutil.rmtree(scratch, ignore_errors=True)
        _remove_unlisted(folder, products)
        self.staged.append(name)
        return Folder(folder, products)

    def publish(self, files: Sequence[str], inputs: Fingerprints) -> None:
        """Put the staged folders in place, with `files`; one that is not staged is removed."""
        if changed := inputs.changed_files():
            self.discard_work()
            raise InputError(f"{listing(changed)}: changed during the run. Run it again.")
        publish(self.work, self.output, [*self.staged, *files])

    def _stage(self, folder: Path, steps: Sequence[Step], published: Folder) -> dict[str, Product]:
        """Start from what an interrupted run staged, and what is published and still current."""
        folder.mkdir(parents=True, exist_ok=True)
        products = self._sort(folder, steps)[0]
        _remove_unlisted(folder, products)
        for name, product in published.products.items():
            if name not in products:
                for file in product.files:
                    _link(published.path / file, folder / file)
                products[name] = product
        write_record(folder, products)
        return products

    @staticmethod
    def _sort(
        folder: Path, steps: Sequence[Step], force: bool = False
    ) -> tuple[dict[str, Product], dict[str, str]]:
        """The current products of a folder, asked for or not; and why each other is wanted."""
        recorded = read_record(folder)
        wanted = {name: step.depends(name) for step in steps for name in step.products}
        facts = {label: value for step in steps for label, value in step.facts.items()}
        kept, outdated = {}, dict.fromkeys(wanted, "there is no earlier result")
        for name, product in recorded.items():
            now = wanted.get(name) or {label: facts.get(label, "") for label in product.depends}
            labels = sorted({*now, *product.depends})
            if force:
                reason = "of --force"
            elif changed := [
                label for label in labels if now.get(label) != product.depends.get(label)
            ]:
                reason = f"{listing(changed, 4)} changed"
            elif altered := product.altered_file(folder):
                reason = f"{altered} is missing or altered"
            else:
                kept[name] = product
                outdated.pop(name, None)
                continue
            if name in wanted:
                outdated[name] = reason
        return kept, outdated


@contextmanager
def _made_if_used(output: Path) -> Iterator[None]:
    is_new = not output.exists()
    make_folder(output)
    try:
        yield
    finally:
        if is_new:
            with suppress(OSError):  # It is not empty.
                output.rmdir()


@contextmanager
def _lock(output: Path) -> Iterator[None]:
    """The system holds the lock for the process, so a dead run's does not block."""
    path = output / _LOCK
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{output}: another run is writing here. Wait for it, or choose another --output."
        ) from None
    try:
        yield
    finally:
        # Removing it while it is held is safest, but Windows allows that only afterwards.
        with suppress(OSError):
            path.unlink()
        lock.release()
        if os.name == "nt":
            with suppress(OSError):
                path.unlink()


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # FAT and some network shares have no links.
        shutil.copy2(source, target)


def _remove_unlisted(folder: Path, products: dict[str, Product]) -> None:
    listed = {file for product in products.values() for file in product.files}
    for path in folder.iterdir():
        if path.name not in {*listed, RECORD}:
            path.unlink()
