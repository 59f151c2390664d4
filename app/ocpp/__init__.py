"""The OCPP edge: schedules become charging profiles."""
