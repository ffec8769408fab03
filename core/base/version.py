"""The version, kept where both the build and a frozen program can read it."""

VERSION = "0.3.0"
