"""The whole spectrum by QZ on the companion form, with tropical scaling."""
