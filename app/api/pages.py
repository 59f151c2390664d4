"""Serve the dashboard's own files, its chart library from the installed plotly package, and /docs."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles

POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
DASHBOARD = Path(__file__).parents[1] / "dashboard"


def serve_docs(app: FastAPI) -> None:
    @app.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        """The URLs are relative, so that they hold under any prefix."""
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title=f"{app.title} API",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="dashboard/icon.svg",
            swagger_ui_parameters={"validatorUrl": None},
        )


def serve_dashboard(app: FastAPI) -> None:
    plotly = find_spec("plotly")  # found, not imported
    assert plotly is not None
    charts = Path(plotly.origin or "").with_name("package_data") / "plotly.min.js"

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(
            DASHBOARD / "index.html", headers={"Content-Security-Policy": POLICY, "Cache-Control": "no-cache"}
        )

    @app.get("/dashboard/plotly.min.js", include_in_schema=False)
    async def chart_library() -> FileResponse:
        return FileResponse(charts, headers={"Cache-Control": "max-age=86400"})

    app.mount("/dashboard", StaticFiles(directory=DASHBOARD))
