"""The software version, which every run records."""

VERSION = "0.3.0"
