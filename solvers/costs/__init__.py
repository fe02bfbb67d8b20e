"""Cost models, as functions of reliability."""
