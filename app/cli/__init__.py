"""Commands: parse, call one thing, print."""
