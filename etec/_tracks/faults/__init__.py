"""Finding errors in tracks. docs/trust.md gives the rules; nothing here changes data."""
