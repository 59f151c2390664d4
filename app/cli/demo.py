"""The `demo` command, which runs the service with made-up cars."""

import asyncio
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.terminal import print_figures

if TYPE_CHECKING:
    from app.simulation.demo import Neighbourhood


def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help="A free port is taken if this one is in use.")] = 8000,
    once: Annotated[bool, typer.Option("--once", help="Stop after the first plan.")] = False,
    browser: Annotated[bool, typer.Option(help="Open the dashboard, when run from a terminal.")] = True,
) -> None:
    """Run the service on a scratch database, and have a made-up neighbourhood plug in."""
    print("Starting.", file=sys.stderr)

    import httpx2

    from app.cli.compiling import compile_planner
    from app.simulation.demo import AREA, Neighbourhood

    compile_planner()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    key, port = "vf_" + secrets.token_urlsafe(24), _free(port)
    address = f"http://127.0.0.1:{port}"
    print("Starting the service.", file=sys.stderr)
    with (
        _served(port, key) as server,
        httpx2.Client(
            base_url=address, headers={"Authorization": f"Bearer {key}"}, timeout=330, trust_env=False
        ) as client,
    ):
        print("Plugging in the cars, and making the first plan.", file=sys.stderr)
        neighbourhood = Neighbourhood(client)
        plan = neighbourhood.open()
        managed, unmanaged = plan["figures"], plan["unmanaged"]
        print(f"\nIt is evening on a made-up 33-bus feeder. {plan['sessions']} cars have plugged in, and more will.\n")
        print_figures({"managed": managed, "unmanaged": unmanaged})
        saved = (unmanaged["cost"] or 0) - (managed["cost"] or 0)
        print(f"\nSaved:   {unmanaged['peak_kw'] - managed['peak_kw']:.0f} kW of peak and {saved:.2f} of cost")
        print(f"Address: {address}  (the API is described at {address}/docs)")
        print(f"Key:     {key}")
        print(f'Try:     curl -H "Authorization: Bearer {key}" {address}/v1/areas/{AREA}/schedules')
        print(f"Open:    {address}/#key={key}", flush=True)
        asyncio.run(_drive(neighbourhood, server, port, once=once, url=f"{address}/#key={key}" if browser else None))


async def _drive(
    neighbourhood: "Neighbourhood", server: subprocess.Popen[bytes], port: int, *, once: bool, url: str | None
) -> None:
    """Connect the garage's chargers, open the dashboard, and keep the cars coming while the server runs."""
    from app.simulation.demo_garage import AREA, BAYS, DemoGarage

    garage = DemoGarage(neighbourhood.send, f"ws://127.0.0.1:{port}")
    await garage.open(neighbourhood.zone, neighbourhood.midnight_s)
    print(f"OCPP:    {BAYS} chargers are connected in the area {AREA}, behind a fuse with a meter", flush=True)
    if not once:
        has_screen = sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if url and sys.stdout.isatty() and has_screen:
            webbrowser.open(url)
        print("Ctrl-C stops it.", flush=True)
        charging = asyncio.create_task(garage.run())
        while server.poll() is None and not charging.done():
            await asyncio.to_thread(neighbourhood.plug_in_due)
            await asyncio.sleep(1)
        if charging.done() and server.poll() is None:
            charging.result()
    await garage.close()


def _free(port: int) -> int:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        listener = socket.create_server(("127.0.0.1", 0))
    with listener:
        return int(listener.getsockname()[1])


@contextmanager
def _served(port: int, key: str) -> Iterator[subprocess.Popen[bytes]]:
    """Run `valleyfill serve` in a scratch folder, untouched by the caller's settings."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("VALLEYFILL_")}
    environment |= {"VALLEYFILL_ADMIN_KEY": key, "VALLEYFILL_LOG_LEVEL": "warning"}
    command = [sys.executable, "-P", "-m", "app.cli.main", "serve", "--port", str(port)]
    with (
        TemporaryDirectory(prefix="valleyfill-demo-") as folder,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as server,
    ):
        try:
            while not _listening(port):
                if server.poll() is not None:
                    raise typer.Exit(1)
                time.sleep(0.1)
            yield server
        finally:
            server.terminate()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
