"""Workers as SLURM jobs, through dask-jobqueue."""

import logging
import re
import shutil
import subprocess
import time
import uuid
from pathlib import Path

from distributed import Security

from fuelmap.config.compute import SlurmConfig
from fuelmap.core.errors import InputError

log = logging.getLogger(__name__)

_WATCH_SECONDS = 20
_LOOPBACK = "127.0.0.1:0"


class SlurmJobs:
    """A scheduler in this process, and its jobs. Close `cluster` to cancel them."""

    def __init__(self, settings: SlurmConfig, scratch: Path) -> None:
        try:
            from dask_jobqueue.slurm import SLURMCluster

            keys = Security.temporary()
        except ImportError:
            raise InputError('`compute.slurm` needs an extra: pip install ".[slurm]"') from None
        if not shutil.which("sbatch"):
            raise InputError("`compute.slurm` needs sbatch. Run fuelmap on a login node.")
        self.settings, self.folder = settings, scratch / "slurm"
        if re.search(r"[^\w./+@,=:-]", str(self.folder)):  # dask-jobqueue does not quote it.
            raise InputError(
                f"{scratch.parent}: for SLURM, the output's path may hold only letters, digits "
                "and . / _ -. Choose another `output`."
            )
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(mode=0o700)
        self.name = f"fuelmap-{uuid.uuid4().hex[:8]}"
        self.tasks_done, self.last_seen = 0, time.monotonic()
        try:
            self.cluster = SLURMCluster(
                job_name=self.name,
                cores=settings.cores,
                processes=1,
                memory=f"{settings.memory} B",
                walltime=settings.walltime,
                queue=settings.queue,
                account=settings.account,
                interface=settings.interface,
                security=self._stored(keys),
                job_extra_directives=[f"--output={self.folder}/%j.log"],
                worker_extra_args=["--no-dashboard", "--dashboard-address", _LOOPBACK],
                scheduler_options={"dashboard": False, "dashboard_address": _LOOPBACK},
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"`compute.slurm` cannot be used: {error}") from None

    def submit(self) -> None:
        """Replace any earlier jobs by new ones."""
        # dask-jobqueue submits in the background, where a refusal would be only a traceback.
        script = self.cluster.job_script().encode()
        trial = subprocess.run(["sbatch", "--test-only"], input=script, capture_output=True)
        if trial.returncode:
            reason = " ".join(trial.stderr.decode(errors="replace").split())
            raise InputError(f"SLURM refuses the jobs ({reason}). Check `compute.slurm`.")
        for jobs in (0, self.settings.jobs):
            self.cluster.scale(jobs=jobs)
            self.cluster.sync(lambda: self.cluster)  # Awaiting it applies the new size.
        self.tasks_done, self.last_seen = 0, time.monotonic()

    def watch(self, finished_tasks: int) -> None:
        """Once every job has ended, as at its time limit, submit more if they did any work."""
        self.tasks_done += finished_tasks
        if not finished_tasks and time.monotonic() - self.last_seen < _WATCH_SECONDS:
            return
        self.last_seen = time.monotonic()
        if finished_tasks or self._any_is_queued():
            return
        if not self.tasks_done:
            raise ConnectionError(
                f"Every SLURM job ended without finishing a task. Their logs are in {self.folder}"
            )
        log.info("Every SLURM job has ended; submitting %d more.", self.settings.jobs)
        self.submit()

    def _any_is_queued(self) -> bool:
        listed = subprocess.run(["squeue", "--noheader", "--name", self.name], capture_output=True)
        return bool(listed.returncode or listed.stdout.strip())  # A busy controller is no answer.

    def _stored(self, keys: Security) -> Security:
        """Others share the nodes, and a scheduler runs whatever it is sent: hence TLS."""
        cert, key = self.folder / "cert.pem", self.folder / "key.pem"
        made = keys.get_tls_config_for_role("worker")
        cert.write_text(made["cert"], encoding="ascii")
        key.write_text(made["key"], encoding="ascii")
        files = {
            f"tls_{role}_{kind}": str(path)
            for role in ("client", "scheduler", "worker")
            for kind, path in (("cert", cert), ("key", key))
        }
        return Security(require_encryption=True, tls_ca_file=str(cert), **files)
