"""The `valleyfill` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import sys

import typer

from app.errors import RefusalError

cli = typer.Typer(
    help="Decide when electric vehicles charge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    try:
        cli()
    except RefusalError as refusal:
        print(f"valleyfill: {refusal}", file=sys.stderr)
        sys.exit(2)
