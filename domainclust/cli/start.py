"""The ``domainclust-app`` command starts here. It needs no argument."""

import signal
import sys
from pathlib import Path

import yaml

from domainclust.errors import DomainclustError

_RUNS = Path("outputs")  # Where the command domainclust puts its runs too.
_OF_MACHINE = ("serve", "encoder", "cache_dir")
_HELP = f"""domainclust-app opens the start page in your browser. There you drop a file, or go on with an earlier run.
Runs are kept in the folder {_RUNS}, within the one that you start it from. Ctrl+C stops it.

It needs no setting, and takes only these of the command domainclust:
  serve.port=8000  serve.open=false  encoder=NAME  cache_dir=FOLDER"""


def main(arguments: list[str] | None = None) -> int:
    """Runs the command, and returns its exit status. ``arguments`` are those after the program's name."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0
    # These take a second to load.
    from domainclust.app.serving import listening, serve_start_page
    from domainclust.settings.config import Config
    from domainclust.tasks.running import explain_failure
    from domainclust.topics.settings.settings import TopicSettings

    try:
        settings = TopicSettings.parse(Config.of(None, dict(map(_setting, arguments)) | {"task": "serve"}))
        for name in {"SIGTERM", "SIGHUP"} & set(signal.Signals.__members__):  # Closing the terminal tidies up too.
            if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:  # As it is under nohup.
                signal.signal(signal.Signals[name], signal.default_int_handler)
        with listening(settings.serve) as listener:
            serve_start_page(listener, _RUNS.resolve(), settings)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if (message := explain_failure(error)) is None:
            raise
        print(f"error: {message}", file=sys.stderr)
        return 1
    return 0


def _setting(argument: str) -> tuple[str, object]:
    key, is_setting, value = argument.partition("=")
    if not is_setting or key.partition(".")[0] not in _OF_MACHINE:
        raise DomainclustError(f"domainclust-app does not take {argument}. Type just its name, and choose in the page.")
    is_number_or_flag = value.replace(".", "", 1).isdecimal() or value in ("true", "false", "null")
    return key, yaml.safe_load(value) if is_number_or_flag else value


if __name__ == "__main__":
    raise SystemExit(main())
