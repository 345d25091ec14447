"""The command's entry point, where failures become messages and exit codes."""

import signal
from typing import Any

import click

from gpucomp.cli.bench import bench
from gpucomp.cli.info import info, installed_version
from gpucomp.cli.operations import compose, compose_mod, compose_series, revert_series
from gpucomp.cli.selftest import selftest
from gpucomp.errors import DeviceError

_INTERRUPTED = 128 + signal.SIGINT


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            raise  # Click leaves quietly when the reader of a pipe has gone.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error
        except (ValueError, TypeError, MemoryError, DeviceError) as error:
            raise click.ClickException(str(error) or "out of memory") from error


def _print_version(context: click.Context, parameter: click.Parameter, is_wanted: bool) -> None:
    if is_wanted:
        version = installed_version() or "(a source tree that is not installed)"
        click.echo(f"gpucomp {version}")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and exit.",
)
def main() -> None:
    """Compose polynomials and power series exactly, on a GPU or the CPU.

    \b
    Coefficients ascend. A file holds one series or a batch: text with one series
    a line, an OEIS b-file, JSON or .npy. The name - stands for standard input.

    \b
      gpucomp compose-series f.txt g.txt --ring 998244353
      echo 0 1 -1 | gpucomp revert-series -n 10
    """


main.add_command(compose_series)
main.add_command(revert_series)
main.add_command(compose)
main.add_command(compose_mod)
main.add_command(info)
main.add_command(selftest)
main.add_command(bench)
