"""A day's work with as much of Windows as another system can pretend. Run it in an empty folder.

Our own modules, but not the libraries, see `win32` and none of what Windows lacks. Nobody may remove or
replace a file that is open, output is in a Western code page, and a text file must name its encoding.
"""

import asyncio
import builtins
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from pathlib import Path
from types import ModuleType

import psutil

PACKAGES = ("fieldinv", "fieldinv_drivers", "fieldinv_hil_sim", "fieldinv_tui")
ABSENT = "curses fcntl grp posix pty pwd readline resource syslog termios tty"
LACKING = {
    "os": "chown fchmod fdatasync fork forkpty getegid geteuid getgid getloadavg getpgid getuid killpg "
    "lockf mkfifo nice openpty pipe2 pread pwrite sched_getaffinity set_blocking setpgid setsid statvfs sync "
    "sysconf ttyname uname wait O_CLOEXEC O_DIRECTORY O_NOCTTY O_NOFOLLOW O_NONBLOCK WNOHANG",
    "select": "epoll kqueue poll",
    "signal": "alarm pause pthread_kill pthread_sigmask setitimer "
    "SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGTSTP SIGUSR1 SIGUSR2 SIGWINCH",
    "socket": "AF_UNIX MSG_DONTWAIT SO_REUSEPORT",
    "sys": "abiflags",
    "time": "clock_gettime tzset",
}
DIFFERENT = {("sys", "platform"): "win32", ("os", "name"): "nt"}
SURVEY = "väg 路 #1 100%.db"
COMMANDS = [
    ["init", "--plan", "fwd"],
    [
        "acquire",
        "--rig",
        "sim:fwd-serial",
        "--db",
        SURVEY,
        "--fault",
        "cable-pulled",
        "--survey",
        "路",
        "--plan",
        "quick.toml",
    ],
    ["list", "--db", SURVEY],
    ["backup", "--db", SURVEY],
    ["reanalyse", "--db", SURVEY, "--plan", "plan.toml", "--method", "static", "--jobs", "1"],
    ["report", "road.html", "--db", SURVEY, "--detail", "none"],
    *(["export", "road.zip", "--db", SURVEY],) * 2,
    ["import", "road.zip", "--db", "office.db"],
]


class Narrowed(ModuleType):
    def __getattr__(self, name):
        if name in LACKING[self.__name__].split():
            raise AttributeError(f"Windows has no {self.__name__}.{name}")
        return DIFFERENT.get((self.__name__, name)) or getattr(sys.modules[self.__name__], name)


def pretend():
    real_import = builtins.__import__

    def narrowed_import(name, scope=None, *others, **named):
        module = real_import(name, scope, *others, **named)
        if (scope or {}).get("__name__", "").partition(".")[0] not in PACKAGES:
            return module
        if name in ABSENT.split():
            raise ModuleNotFoundError(f"Windows has no {name}")
        return Narrowed(name) if name in LACKING else module

    def refuse_open_files(event, arguments):
        if event in ("os.remove", "os.rename"):
            paths = {os.path.realpath(path) for path in arguments[: 2 if event == "os.rename" else 1]}
            if paths & {file.path for file in psutil.Process().open_files()}:
                raise PermissionError(13, "The file is being used by another process")

    builtins.__import__ = narrowed_import
    sys.addaudithook(refuse_open_files)
    sys.stdout.reconfigure(encoding="cp1252", errors="strict")
    warnings.filterwarnings("error", category=EncodingWarning, module="fieldinv")


async def open_the_app():
    from fieldinv_tui.app.starting import prepare

    app = prepare("sim:fwd-ni", None, None)
    async with app.run_test() as pilot:
        await pilot.pause()
    app.jobs.close(300)
    app.workspace.close()
    assert not app.fault, app.fault


def main():
    pretend()
    quick = import_module("fieldinv_tui.survey.rigs").default_plan("fwd").revised(method="static")
    Path("quick.toml").write_text(quick.as_toml(), encoding="utf-8")
    for package in map(import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    assert type(import_module("fieldinv_hil_sim.wires").new_wire()).__name__ == "SocketWire"
    for sys.argv[1:] in COMMANDS:
        try:
            import_module("fieldinv_tui.cli").main()
        except SystemExit as end:
            if end.code:
                raise
    asyncio.run(open_the_app())


if __name__ == "__main__":
    main()
