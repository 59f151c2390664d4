"""The options of every command that reads a person's file. Each is the field of `ReadOptions` with the same name."""

from typing import Annotated

import typer

Timezone = Annotated[str | None, typer.Option(help="The zone of times that state none, such as Europe/Oslo.")]
ForceTimezone = Annotated[str | None, typer.Option(help="That zone, even against a heading, title or publisher.")]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The name of the workbook's sheet.")]
Where = Annotated[str | None, typer.Option(help="Only rows with COLUMN=VALUE or COLUMN=A|B; join with commas.")]
DateOrder = Annotated[str | None, typer.Option(help="How to read 01/02/2026: dmy, mdy or ymd.")]
DayMonth = Annotated[str | None, typer.Option(help="Day and month up to the 12th: swapped or as-written.")]
SkipBadRows = Annotated[bool, typer.Option("--skip-bad-rows", help="Read the rest, even if most rows are unusable.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: point or comma.")]
StartColumn = Annotated[str | None, typer.Option(help="The column of start times; DATE+TIME joins two.")]
EndColumn = Annotated[str | None, typer.Option(help="The column of end times; DATE+TIME joins two.")]
Unit = Annotated[str | None, typer.Option(help="The unit of the energy or values: Wh, kWh, MW, EUR/MWh, ct/kWh...")]

DurationColumn = Annotated[str | None, typer.Option(help="The column of each stay's length, in place of its end.")]
DurationUnit = Annotated[str | None, typer.Option(help="The unit of that length: hours, minutes or seconds.")]
EnergyColumn = Annotated[str | None, typer.Option(help="The column of energy charged.")]
PowerColumn = Annotated[str | None, typer.Option(help="The column of each session's highest power.")]
PowerUnit = Annotated[str | None, typer.Option(help="The unit of that power: kW or W.")]
IdColumn = Annotated[str | None, typer.Option(help="The column of session ids.")]
ChargerColumn = Annotated[str | None, typer.Option(help="The column of chargers; STATION+PORT joins two.")]
DriverColumn = Annotated[str | None, typer.Option(help="The column of drivers, such as RFID tags.")]

TimeColumn = Annotated[str | None, typer.Option(help="The column of times; DATE+TIME joins two.")]
ValueColumn = Annotated[str | None, typer.Option(help="The column of values; A+B adds two.")]
Stamps = Annotated[str | None, typer.Option(help="Whether a time is the start or the end of its interval.")]
StepMinutes = Annotated[int | None, typer.Option(help="How long each row lasts, where the file cannot show it.")]
FirstDate = Annotated[str | None, typer.Option(help="The date on which to lay a typical day, such as 2026-01-14.")]
Days = Annotated[int | None, typer.Option(help="For how many days to repeat a typical day (default 1).")]
