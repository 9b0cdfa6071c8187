"""The made-up market of the demo. Nothing here runs outside it."""
