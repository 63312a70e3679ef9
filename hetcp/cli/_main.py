"""From words to an exit code."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence

from hetcp._utils.memory import is_out_of_memory, memory_advice
from hetcp._utils.text import one_line
from hetcp._utils.wording import COMMAND_LINE, speaking
from hetcp.cli._arguments import build_parser
from hetcp.cli._outputs import check_outputs


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after ``hetcp``; by default those of the process.

    Returns
    -------
    int
        The exit code: 0 if it ran, whatever it found, but 3 on a monitor's alarm; 2 for bad input; 130 for
        Ctrl-C.

    Examples
    --------
    >>> main(["simulate", "-n", "2", "-p", "1", "--trend", "none"])
    2
    """
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = build_parser()
        options = parser.parse_args(words, argparse.Namespace(words=words))
        if options.command is None:
            parser.print_help()
            return 2
        check_outputs(options)
        from hetcp.cli._commands import COMMANDS  # late, as --help needs none of its libraries

        with speaking(COMMAND_LINE):
            code = COMMANDS[options.command](options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("hetcp: interrupted", file=sys.stderr)
        return 130
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if _is_broken_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the final flush complains
            return 141
        print(f"hetcp: error: {one_line(_explain(error))}", file=sys.stderr)
        return 2
    return code or 0


def _is_broken_pipe(error: Exception) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def _explain(error: Exception) -> str:
    if is_out_of_memory(error):
        with speaking(COMMAND_LINE):
            return memory_advice()
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
