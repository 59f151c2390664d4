"""The ways in which chargers depart from the standard. Each is found by trying, and is kept on the charger's link."""

from enum import StrEnum, auto
from typing import NamedTuple


class Slot(StrEnum):
    """Where a charger can hold a profile."""

    TRANSACTION = auto()  # a TxProfile
    CONNECTOR = auto()  # a TxDefaultProfile on one connector
    CHARGER = auto()  # a TxDefaultProfile on connector 0, which counts for each
    CAP = auto()  # the most for the whole charger, with or without a transaction


class Habit(StrEnum):
    REJECTS_TX_PROFILE = auto()
    REJECTS_DEFAULT_ON_A_CONNECTOR = auto()
    REJECTS_DEFAULT_ON_CONNECTOR_0 = auto()
    REJECTS_CAP = auto()
    CANNOT_CLEAR_PROFILES = auto()
    IGNORES_TX_PROFILE = auto()
    IGNORES_DEFAULTS = auto()
    IGNORES_CAP = auto()
    CHARGES_WITHOUT_TRANSACTION = auto()
    ENDS_TRANSACTION_AT_0_A = auto()
    ROUNDS_UP_LOW_CURRENTS = auto()
    STATUS_BEFORE_START = auto()
    OWN_TRANSACTION_IDS = auto()


class Effect(NamedTuple):
    rules_out: frozenset[Slot] = frozenset()
    avoids: frozenset[Slot] = frozenset()  # these are used only where nothing else is left
    outlasts_boot: bool = True  # else it is tried again then; new firmware ends every habit


def _rejects(slot: Slot) -> Effect:
    return Effect(rules_out=frozenset([slot]), outlasts_boot=False)


NEED_A_TRANSACTION = frozenset([Slot.TRANSACTION, Slot.CONNECTOR, Slot.CHARGER])
HABITS: dict[Habit, Effect] = {
    Habit.REJECTS_TX_PROFILE: _rejects(Slot.TRANSACTION),
    Habit.REJECTS_DEFAULT_ON_A_CONNECTOR: _rejects(Slot.CONNECTOR),
    Habit.REJECTS_DEFAULT_ON_CONNECTOR_0: _rejects(Slot.CHARGER),
    Habit.REJECTS_CAP: _rejects(Slot.CAP),
    # Ours must outrank what it holds: at the highest stack level, and on each connector.
    Habit.CANNOT_CLEAR_PROFILES: Effect(avoids=frozenset([Slot.CHARGER]), outlasts_boot=False),
    Habit.IGNORES_TX_PROFILE: Effect(avoids=frozenset([Slot.TRANSACTION])),
    Habit.IGNORES_DEFAULTS: Effect(avoids=frozenset([Slot.CONNECTOR, Slot.CHARGER])),
    Habit.IGNORES_CAP: Effect(avoids=frozenset([Slot.CAP])),
    Habit.CHARGES_WITHOUT_TRANSACTION: Effect(avoids=NEED_A_TRANSACTION),
    # Its current must be in force before its next transaction is started, which waits for that.
    Habit.ENDS_TRANSACTION_AT_0_A: Effect(avoids=frozenset([Slot.TRANSACTION])),
    Habit.ROUNDS_UP_LOW_CURRENTS: Effect(),  # it is offered its own least or nothing
    Habit.STATUS_BEFORE_START: Effect(),  # a car without a transaction is given a moment to get one
    Habit.OWN_TRANSACTION_IDS: Effect(),  # its profiles name none, and its messages go by connector
}
REJECTS = {slot: habit for habit, effect in HABITS.items() for slot in effect.rules_out}
IGNORES = {
    Slot.TRANSACTION: Habit.IGNORES_TX_PROFILE,
    Slot.CONNECTOR: Habit.IGNORES_DEFAULTS,
    Slot.CHARGER: Habit.IGNORES_DEFAULTS,
    Slot.CAP: Habit.IGNORES_CAP,
}
