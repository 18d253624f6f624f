"""Makes the conformance archives. See README.md."""
