"""The things that a body sits on, climbs and avoids: read from a file, fitted to a clip or inferred from a head."""
