"""The `valleyfill` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from app.cli.backtest import backtest
from app.cli.demo import demo
from app.cli.fleet import fleet
from app.cli.hosting import hosting
from app.cli.inspect import inspect
from app.cli.meter import meter
from app.cli.replay import replay, tariffs
from app.cli.serve import admin_key, migrate, serve
from app.cli.solve import compare, solve
from app.cli.study import study
from app.errors import RefusalError

cli = typer.Typer(
    help="Decide when electric vehicles charge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, serve, migrate, admin_key, meter, solve, compare, replay, backtest, fleet, hosting, study):
    cli.command()(command)
cli.add_typer(tariffs, name="tariffs")
cli.add_typer(inspect, name="inspect")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("valleyfill"))
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def main() -> None:
    try:
        cli()
    except RefusalError as refusal:
        print(f"valleyfill: {refusal}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
