"""The files that the benchmark works on, and the ways to run a program among them."""

import itertools
import shlex
import shutil
import sysconfig
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from measure import Effort

HEADERS = 3000


@dataclass(frozen=True)
class Way:
    prefix: list[str]  # what goes before the program
    inside: str  # the program's name for the bound folder
    variables: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Calls:
    """An operation of bench/workload. In its arguments, {} stands for the bound folder."""
    words: str
    static: bool = False


@dataclass(frozen=True)
class Program:
    """A whole command, timed from before the tool starts until it has exited."""
    words: list[str]
    status: int = 0
    weight: int = 1  # multiplies the number of runs, where two digits take more than the usual
    variables: list[str] = field(default_factory=list)


class Scene:
    """The bound folder is `host`. Its virtual name is as deep and as long."""

    def __init__(self, build: Path, folder: Path, effort: Effort) -> None:
        self.build, self.folder, self.effort = build, folder, effort
        self.launcher = str(build / "openshim")
        self.host, self.virtual = folder / "host", folder / "virt"
        for name in "host", "virt", "else":
            (folder / name).mkdir()
        for name in "host/file", "host/twin", "else/file":
            (folder / name).write_bytes(b"x" * 4096)
        self.native = Way([], str(self.host))
        self.bind = ["--bind", str(self.host), str(self.virtual)]

    def new_folder(self) -> str:
        return tempfile.mkdtemp(dir=self.folder)

    def bound(self, *options: str) -> Way:
        return Way([self.launcher, "run", *self.bind, *options, "--"], str(self.virtual))

    def unbound(self, *options: str) -> Way:
        return Way([self.launcher, "run", *options, "--"], str(self.host))

    def overlaid(self, path: str) -> Way:
        return self.unbound("--overlay", path, f"{self.new_folder()}/layer")

    @cached_property
    def library(self) -> Way:
        return Way([], str(self.virtual), [f"LD_PRELOAD={self.build}/libopenshim.so",
                                           f"OPENSHIM_OPTIONS={shlex.join(self.bind)}"])

    @cached_property
    def rivals(self) -> dict[str, Way]:
        """The other tools that are installed. strace maps nothing: it only watches."""
        host, virtual = str(self.host), str(self.virtual)
        ways = {}
        # Its library is preloaded directly, to spare it the start-up of its wrapper script.
        for library in Path("/usr/lib").glob("*/fakechroot/libfakechroot.so"):
            real = f"/bin:/dev:/etc:/lib:/lib64:/proc:/usr:{self.build}:{self.folder}"
            ways["fakechroot"] = Way([], "/host", [f"LD_PRELOAD={library}",
                                                   f"FAKECHROOT_BASE={self.folder}",
                                                   f"FAKECHROOT_EXCLUDE_PATH={real}"])
        commands = {
            "proot": Way(["proot", "-b", f"{host}:{virtual}"], virtual),
            "bubblewrap": Way(["bwrap", "--dev-bind", "/", "/", *self.bind], virtual),
            "strace": Way(["strace", "-f", "--seccomp-bpf", "-e", "trace=%file", "-o/dev/null"],
                          host),
        }
        return ways | {name: way for name, way in commands.items() if shutil.which(way.prefix[0])}

    def command(self, way: Way, work: Calls | Program) -> list[str]:
        """The command line of a worker that does `work` in that way."""
        def placed(words: list[str]) -> list[str]:
            return [word.replace("{}", way.inside).replace("{else}", f"{self.folder}/else")
                    for word in words]

        workload = f"{self.build}/bench/workload"
        if isinstance(work, Program):
            return [workload, "command", str(work.status), *way.variables, *placed(work.variables),
                    *way.prefix, *placed(work.words)]
        return ["env", *way.variables, *way.prefix, workload + "-static" * work.static,
                *placed(work.words.split())]

    def copy_headers(self) -> None:
        headers = (path for path in sorted(Path("/usr/include").rglob("*.h")) if path.is_file())
        for header in itertools.islice(headers, HEADERS):
            copy = self.host / header.relative_to("/usr")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(header, copy)

    def copy_python(self) -> None:
        shutil.copytree(sysconfig.get_path("stdlib"), self.host / "python", symlinks=True,
                        ignore=shutil.ignore_patterns("test", "config-*"))
