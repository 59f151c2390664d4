"""Render a result as one HTML page that needs no other file and no network."""

from html import escape

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from app.reports.results import Chart, Result, Table

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem; color: #1b2430 }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #dde3ea; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
"""


def report_page(result: Result) -> str:
    parts = [
        f"<h1>{escape(result.title)}</h1>",
        *(f"<p>{escape(note)}</p>" for note in result.notes),
        *map(_chart, result.charts),
        *map(_table, result.all_tables()),
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{escape(result.title)}</title>'
        f"<style>{STYLE}</style><script>{get_plotlyjs()}</script><body>{''.join(parts)}</body></html>"
    )


def _chart(chart: Chart) -> str:
    # plotly reads a few tags in its labels, so names are escaped for it too.
    lines = [
        go.Scatter(x=list(chart.x), y=values.round(5).tolist(), name=escape(name, quote=False), mode="lines")
        for name, values in chart.lines.items()
    ]
    layout = {
        "template": "plotly_white",
        "height": 400,
        "margin": {"t": 10, "l": 60, "r": 10, "b": 40},
        "hovermode": "x unified",
        "legend": {"orientation": "h", "y": -0.2},
        "xaxis": {"title": chart.x_label, "nticks": 13},
        "yaxis": {"title": chart.y_label},
    }
    drawn = go.Figure(lines, layout).to_html({"displaylogo": False}, include_plotlyjs=False, full_html=False)
    return f"<h2>{escape(chart.title)}</h2>{drawn}"


def _table(table: Table) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in table.headings)
    rows = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in table.rows)
    return f'<h2>{escape(table.title)}</h2><div class="table"><table><tr>{head}</tr>{rows}</table></div>'
